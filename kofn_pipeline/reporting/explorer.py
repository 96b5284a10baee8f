"""The data and the scripts of a report's explorer. BokehJS draws, from its Python package."""

import json
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ..errors import KofnError
from ..store.manifest import json_safe
from . import reduction
from .pages import Script
from .section import Section
from .text import harmless, headed

PAGE_BYTES = 1_400_000  # of data, shared by all the explorers of a page
_MOST_ROWS = 20_000
_BYTES_A_CELL = 18
_BUNDLES = ("bokeh.min.js", "bokeh-api.min.js")


def scripts() -> list[Script]:
    bokeh = find_spec("bokeh")  # importing it would take a second
    if bokeh is None or bokeh.origin is None:
        raise KofnError("a report needs the package bokeh. Install kofn-pipeline again.")
    folder = Path(bokeh.origin).parent / "server/static/js"
    codes = [(folder / name).read_text(encoding="utf-8") for name in _BUNDLES]
    own = files("kofn_pipeline.reporting").joinpath("templates/explorer.js").read_text("utf-8")
    return [Script(code.replace("</script", r"<\/script")) for code in [*codes, own]]


class Explorer(NamedTuple):
    data: str  # JSON that is safe inside a script element
    rows: int
    total: int


def explorer_of(section: Section, budget: int) -> Explorer | None:
    manifest, rows = section.tried_manifest, section.tried
    if manifest.rows < 2:
        return None
    outputs = manifest.named("output")
    loose = reduction.varying(rows, [column.name for column in manifest.columns])
    names = [c.name for c in manifest.columns if c.name in loose or c.name in outputs]
    count = min(max(budget // (_BYTES_A_CELL * len(names)), 2), _MOST_ROWS)
    sample = reduction.sampled(rows.select(names), count)
    while len(data := _as_json(sample, section)) > budget and sample.height > 2:  # long labels
        sample = sample.gather_every(2)
    return Explorer(data, sample.height, manifest.rows)


def _as_json(sample: pl.DataFrame, section: Section) -> str:
    manifest = section.tried_manifest
    columns = [
        {
            "name": column.name,
            "label": harmless(headed(column.name, manifest.units.get(column.name))),
            "numeric": column.dtype.is_numeric(),
            "output": column.name in manifest.named("output"),
            "values": json_safe(column.to_list()),
        }
        for column in sample
    ]
    body = {"study": manifest.study, "columns": columns}
    text = json.dumps(body, separators=(",", ":"))
    return text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")
