"""Users' SQL, made to mean in Polars what it means to a person."""

from .conditions import comparison_in, conjuncts, has_aggregate, without_aggregates
from .expressions import as_floats, condition, expression, values_of
from .faults import explained, missing_column, missing_table
from .literals import is_used_as_text, renamed, with_quantities
from .statements import check_statement, planned
from .tokens import names_in, quote, tables_in

__all__ = [
    "as_floats",
    "check_statement",
    "comparison_in",
    "condition",
    "conjuncts",
    "explained",
    "expression",
    "has_aggregate",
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
    "without_aggregates",
]
