"""Users' SQL, made to mean in Polars what it means to a person."""

from .expressions import as_floats, condition, expression, values_of
from .faults import explained, missing_column, missing_table
from .literals import is_used_as_text, renamed, with_quantities
from .statements import check_statement, planned
from .tokens import names_in, quote, tables_in

__all__ = [
    "as_floats",
    "check_statement",
    "condition",
    "explained",
    "expression",
    "is_used_as_text",
    "missing_column",
    "missing_table",
    "names_in",
    "planned",
    "quote",
    "renamed",
    "tables_in",
    "values_of",
    "with_quantities",
]
