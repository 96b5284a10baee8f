"""Rendering self-contained HTML pages."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from .. import __version__
from ..store.manifest import now
from .export import PAGE_FORMATS, output_file
from .text import harmless, shown


def write_page(template: str, path: Path, **content: Any) -> Path:
    environment = Environment(
        loader=PackageLoader("kofn_pipeline.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"shown": shown, "thousands": "{:,}".format}
    page = environment.get_template(template).render(
        version=__version__, written=now()[:16].replace("T", " "), **content
    )
    with output_file(path, PAGE_FORMATS) as temporary:
        temporary.write_text(harmless(page, keep="\n\t"), encoding="utf-8")
    return path
