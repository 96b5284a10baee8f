"""Users' SQL, made to mean in Polars what it means to a person."""

from .expressions import as_floats, condition, expression, values_of
from .faults import explained, missing_table
from .statements import check_statement, planned
from .tokens import names_in, quote

__all__ = [
    "as_floats",
    "check_statement",
    "condition",
    "explained",
    "expression",
    "missing_table",
    "names_in",
    "planned",
    "quote",
    "values_of",
]
