"""A sample of one case's designs, for a picture of the choice."""

import numpy as np
import polars as pl

from ..store.decision import Offer
from .judging import Judge

MOST_OFFERED = 600


class Sample:
    """Every so many of the rows that it is given, the stride doubling as they come."""

    def __init__(self) -> None:
        self.rows = pl.DataFrame()
        self.count = 0
        self._stride = 1

    def add(self, rows: pl.DataFrame) -> None:
        first = -self.count % self._stride
        self.rows = self.rows.vstack(rows.gather_every(self._stride, first))
        self.count += rows.height
        while self.rows.height > MOST_OFFERED:
            self.rows = self.rows.gather_every(2)
            self._stride *= 2


def offer_of(sample: Sample, judge: Judge, variables: list[str], *, is_scan: bool) -> Offer | None:
    """A scan shows its limit only if its objective is the variable, which would show nothing."""
    designs = sample.rows
    if designs.is_empty():
        return None
    objective, limit, risk, bound = judge.first_comparison(designs)
    is_plain = any(designs[name].equals(objective, check_names=False) for name in variables)
    if is_scan and not is_plain:
        limit = None
    return Offer(
        count=sample.count,
        is_scan=is_scan,
        values={name: designs[name].to_list() for name in variables if name in designs},
        objective=_finite(objective),
        feasible=judge.scores(designs).feasible.tolist(),
        limit=limit,
        risk=[] if limit is None else _finite(risk),
        bound=_finite(bound)[0] if limit is not None and bound.n_unique() == 1 else None,
    )


def _finite(values: pl.Series) -> list[float | None]:
    return [value if value is not None and np.isfinite(value) else None for value in values]
