"""Asking a model for the charts of a study's first rows."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import islice
from typing import Any

from ..errors import describe, log
from ..scenarios.frames import to_arrays
from ..scenarios.study import Study
from ..store.manifest import json_safe
from ..store.parquet import scan_parts
from ..store.staging import Located

_ROWS = 24
_MOST_CHARTS = 6


def charts_of(study: Study, parts: Sequence[Located]) -> list[dict[str, Any]]:
    """A fault here must not cost the results."""
    model = study.model
    if model.charts is None or study.question.between:
        return []
    paths = [located.path for located in sorted(parts, key=lambda each: each.part.start)]
    frame = scan_parts(paths).head(_ROWS).collect()
    tables = {name: spec for name, spec in model.inputs.items() if spec.kind == "table"}
    arrays = to_arrays(frame, tables, study.tables)
    rows = [
        row | {name: values[index] for name, values in arrays.items()}
        for index, row in enumerate(frame.to_dicts())
    ]
    try:
        return [json_safe(asdict(chart)) for chart in islice(model.charts(rows), _MOST_CHARTS)]
    except Exception as error:
        log.warning("%s: its charts are left out: %s", study.name, describe(error))
        return []
