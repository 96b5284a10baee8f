"""A scenario's checks: queries that must return no row."""

from collections.abc import Collection, Mapping

import polars as pl

from .. import sql
from ..errors import KofnError, describe, located
from ..scenarios.files import Scenario
from ..scenarios.schema import CheckSpec
from ..store.layout import Layout
from ..store.queries import plan_query
from .results import CheckResult

SHOWN_ROWS = 20


def rehearse(
    scenario: Scenario, layout: Layout, schemas: Mapping[str, pl.Schema], waiting: Collection[str]
) -> None:
    """Find a check's mistakes before any work, on empty tables of the coming shapes.

    The shape of a study that is `waiting` for another is not known yet.
    """
    stand_ins = {name: pl.LazyFrame(schema=schema) for name, schema in schemas.items()}
    for check in scenario.checks:
        if _first_named(check, waiting):
            continue
        with located(f"{scenario.path}: check {check.name!r}"):
            plan_query(layout, check.query, may_read_files=False, stand_ins=stand_ins)


def run_check(check: CheckSpec, layout: Layout, unstored: Collection[str]) -> CheckResult:
    if stale := _first_named(check, unstored):
        return CheckResult(check.name, check.query, False, error=f"the study {stale} failed")
    # Twice, because another run and a prune may have taken a snapshot away under the query.
    for _ in range(2):
        try:
            with sql.explained(check.query):
                offending = plan_query(layout, check.query, may_read_files=False)
                count = offending.select(pl.len()).collect().item()
                rows = offending.head(SHOWN_ROWS).collect().to_dicts() if count else []
            return CheckResult(check.name, check.query, not count, count, rows)
        except (KofnError, OSError) as error:
            reason = describe(error)
    return CheckResult(check.name, check.query, False, error=reason)


def _first_named(check: CheckSpec, studies: Collection[str]) -> str | None:
    named = {name.casefold() for name in sql.names_in(check.query)}
    return next((name for name in studies if name.casefold() in named), None)
