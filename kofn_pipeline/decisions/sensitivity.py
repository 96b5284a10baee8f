"""The elasticity d ln y / d ln x of one output to each input."""

import numpy as np
import polars as pl

from ..models.columns import Bools, Floats, Ints
from ..scenarios.points import Points
from ..scenarios.question import SENSITIVITY
from .trials import RunModel, Trials

_STEPS = (1e-3, 1e-5, 1e-7, 1e-9, 1e-11)  # in ln x; the next is tried until two quotients agree
_AGREEMENT = 1e-4  # extrapolation then leaves about its square
_DIGITS = 10  # further ones are noise
_ROUNDING = 1e-13  # of ln y


class Sensitivity:
    """An input moves together with all that the study makes from it. The others stay."""

    def __init__(self, output: str, points: Points, trials: Trials) -> None:
        self._output = output
        self._trials = trials
        study = points.study
        used = points.completion.needed_for({*study.arguments, *study.question.names})
        unset = {name for name, value in points.defaults.items() if value is None}
        own = points.completion.sources.keys() - study.model.inputs.keys()
        self._inputs = [
            name
            for name, kind in points.whole_schema.items()
            if kind.is_numeric() and name in used - unset - own and name != "draw"
        ]
        self._whole = {name for name in self._inputs if points.feeds_whole_number(name)}
        self.names = [SENSITIVITY + name for name in self._inputs]

    def added_to(self, rows: pl.DataFrame, run: RunModel) -> pl.DataFrame:
        y = rows[self._output].cast(pl.Float64).to_numpy()
        columns = []
        for name in self._inputs:
            x = rows[name].cast(pl.Float64).to_numpy()
            moves = _Moves(self._trials, rows, name, self._output, run)
            elasticity = np.full(len(y), np.nan)
            todo = np.flatnonzero(np.isfinite(x) & np.isfinite(y) & (y != 0))
            with np.errstate(all="ignore"):
                if name not in self._whole:
                    todo = _derivatives(moves, x, y, todo, elasticity)
                todo = todo[x[todo] == np.rint(x[todo])]
                elasticity[todo] = _difference(moves, x[todo], y[todo], todo)
            columns.append(pl.Series(SENSITIVITY + name, elasticity + 0.0, nan_to_null=True))
        return rows.with_columns(columns)


class _Moves:
    def __init__(
        self, trials: Trials, rows: pl.DataFrame, name: str, output: str, run: RunModel
    ) -> None:
        self._trials = trials
        self._rows = rows
        self._name = name
        self._output = output
        self._run = run

    def output_at(self, x: Floats, which: Ints) -> Floats:
        """NaN outside the model's domain."""
        y = np.full(len(x), np.nan)
        if len(x):
            values = pl.Series(self._name, x)
            places, rows = self._trials.at(self._rows[which], values, self._run, kept=False)
            y[places] = rows[self._output].cast(pl.Float64).to_numpy()
        return y


def _derivatives(moves: _Moves, x: Floats, y: Floats, todo: Ints, result: Floats) -> Ints:
    """Richardson's extrapolation; NaN at a jump. Returns the rows where x cannot move a little."""
    is_stuck: Bools = np.zeros(len(x), dtype=bool)
    is_stuck[todo] = True
    for step in _STEPS:
        shifts = step * np.array([[-1], [-0.5], [0.5], [1]])
        moved = x[todo] * np.exp(shifts)
        shifts = np.where(x[todo] == 0, shifts, np.log1p((moved - x[todo]) / x[todo]))
        outputs = moves.output_at(moved.ravel(), np.tile(todo, 4)).reshape(4, -1)
        rises = np.log(outputs / y[todo])
        far_left, near_left, near_right, far_right = rises / shifts  # difference quotients
        has_left, has_right = np.isfinite(far_left + near_left), np.isfinite(far_right + near_right)
        is_central = has_left & has_right
        far = np.where(has_right, far_right, far_left)
        near = np.where(has_right, near_right, near_left)
        far = np.where(is_central, (far_left + far_right) / 2, far)
        near = np.where(is_central, (near_left + near_right) / 2, near)
        agrees = np.abs(far - near) <= _AGREEMENT * np.abs(near) + _ROUNDING / _STEPS[0]
        extrapolated = near + (near - far) / np.where(is_central, 3, 1)
        result[todo[agrees]] = pl.Series(extrapolated[agrees]).round_sig_figs(_DIGITS).to_numpy()
        is_stuck[todo[has_left | has_right]] = False
        todo = todo[~agrees]
    return np.flatnonzero(is_stuck)


def _difference(moves: _Moves, x: Floats, y: Floats, which: Ints) -> Floats:
    """Rushdi's (Δy / y) / (1 / x) for one more; at the domain's edge, for the last one."""
    gain = moves.output_at(x + 1, which) - y
    is_last = np.isnan(gain)
    gain[is_last] = y[is_last] - moves.output_at(x[is_last] - 1, which[is_last])
    return gain / y * x
