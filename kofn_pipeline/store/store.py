"""The public face of a store."""

from __future__ import annotations

import os
import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, KofnError, StoreError, log
from . import upkeep
from .layout import Layout
from .manifest import NewerFormat
from .runs import read_runs

if TYPE_CHECKING:
    import polars as pl

STORE_VARIABLE = "KOFN_STORE"
RTOL = 1e-9
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")  # a Path keeps one of its two slashes


class Store:
    """A folder of results. Reading takes no lock, writes nothing and needs no plugin."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        given = os.fspath(path or os.environ.get(STORE_VARIABLE) or "results")
        if _URL.match(given):
            raise InputError(
                f"{given} is a URL, and a store is a folder. Copy or mount it, and give its path."
            )
        self.path = Path(given).expanduser()
        self._layout = Layout(self.path)

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r})"

    def _repr_html_(self) -> str:
        import html

        try:
            studies = self.tables()._repr_html_()
        except KofnError as error:
            studies = f"<p>{html.escape(str(error))}</p>"
        return f"<p><b>{html.escape(repr(self))}</b></p>{studies}"

    def __fspath__(self) -> str:
        return str(self.path)

    def scan(self, study: str, snapshot: int | None = None) -> pl.LazyFrame:
        """A study's current table, or an older one."""
        return self._layout.find(study, snapshot).scan()

    def sql(self, query: str) -> pl.LazyFrame:
        """A query in which each study is a table, and "name@2" is an older snapshot."""
        from .queries import plan_query

        return plan_query(self._layout, query, may_read_files=True)

    def tables(self) -> pl.DataFrame:
        """A row for each study."""
        rows = []
        for study in self._layout.studies():
            snapshots = self._layout.snapshots(study)
            try:
                found = snapshots[-1].manifest
                size = sum(part.bytes for part in found.parts)
                facts: tuple[Any, ...] = (
                    found.model,
                    found.rows,
                    found.failed,
                    size,
                    found.created,
                )
            except NewerFormat:
                raise
            except StoreError as error:
                log.warning("%s", error)
                facts = (None,) * 5
            rows.append((study, snapshots[-1].number, len(snapshots), *facts))
        return _frame(
            rows,
            study=str,
            snapshot=int,
            kept=int,
            model=str,
            rows=int,
            failed=int,
            bytes=int,
            created=str,
        )

    def runs(self) -> pl.DataFrame:
        """A row for each run, oldest first."""
        rows = [
            (
                *(run[key] for key in ("run", "status", "started")),
                _seconds(run["started"], run["finished"]),
                ", ".join(run["scenarios"]),
                ", ".join(study["name"] for study in run["studies"]),
                *(sum(s[key] for s in run["studies"]) for key in ("computed", "reused", "failed")),
                run["error"],
            )
            for run in read_runs(self._layout)
        ]
        return _frame(
            rows, run=str, status=str, started=str, seconds=float, scenarios=str, studies=str,
            computed=int, reused=int, failed=int, error=str,
        )  # fmt: skip

    def diff(
        self,
        study: str,
        old: int | None = None,
        new: int | None = None,
        *,
        rtol: float = RTOL,
        atol: float = 0.0,
    ) -> pl.LazyFrame:
        """The rows added, removed and changed; by default, since the previous snapshot."""
        from .diff import diff

        after = self._layout.find(study, new)
        earlier = [s for s in self._layout.snapshots(after.study) if s.number < after.number]
        if old is None and not earlier:
            raise InputError(
                f"{after.study} has no snapshot before {after.number} to compare with."
            )
        return diff(
            earlier[-1] if old is None else self._layout.find(after.study, old), after, rtol, atol
        )

    def verify(self) -> pl.DataFrame:
        """A row for each damaged file, in any snapshot."""
        return _frame(upkeep.verify(self._layout), study=str, snapshot=int, file=str, problem=str)

    def prune(self, keep: int, *, unfinished: bool = False, dry_run: bool = False) -> pl.DataFrame:
        """Remove all but each study's `keep` newest snapshots; a row for each path removed."""
        return _frame(upkeep.prune(self._layout, keep, unfinished, dry_run), path=str, bytes=int)


def layout_of(store: str | os.PathLike[str] | None) -> Layout:
    return Layout(Store(store).path)


def _frame(data: list[Any], /, **schema: type) -> pl.DataFrame:
    import polars as pl

    return pl.DataFrame([tuple(row) for row in data], schema=schema, orient="row")


def _seconds(started: str | None, finished: str | None) -> float | None:
    if started is None or finished is None:
        return None
    return (datetime.fromisoformat(finished) - datetime.fromisoformat(started)).total_seconds()
