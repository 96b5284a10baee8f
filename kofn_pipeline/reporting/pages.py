"""Rendering self-contained HTML pages."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from .. import __version__
from ..store.manifest import now
from .export import PAGE_FORMATS, output_file
from .text import harmless, shown


class Script(NamedTuple):
    code: str

    @property
    def digest(self) -> str:
        """By which the page's policy lets it, and no other script, run."""
        return "sha256-" + base64.b64encode(hashlib.sha256(self.code.encode()).digest()).decode()


def write_page(template: str, path: Path, scripts: Sequence[Script] = (), **content: Any) -> Path:
    environment = Environment(
        loader=PackageLoader("kofn_pipeline.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"shown": shown, "thousands": "{:,}".format}
    page = environment.get_template(template).render(
        scripts=scripts, version=__version__, written=now()[:16].replace("T", " "), **content
    )
    with output_file(path, PAGE_FORMATS) as temporary:
        # The scripts go in last, since they must match their digests to the byte.
        before, end, after = harmless(page, keep="\n\t").rpartition("</body>")
        elements = "".join(f"<script>{script.code}</script>\n" for script in scripts)
        temporary.write_text(before + elements + end + after, encoding="utf-8")
    return path
