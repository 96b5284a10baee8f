"""From a table of any size to the few thousand rows that a picture can show."""

from collections.abc import Sequence

import polars as pl

from ..errors import InputError

MAX_LINES = 60
MAX_POINTS = 4000  # on one line
MAX_CELLS = 200  # along one side of a heat map
MAX_SCATTERED = 100_000
_GOLDEN = (5**0.5 - 1) / 2
_BINS = 800
_SAMPLE = 200_000
_LOG_SPAN = 1e3
BAND = (0.05, 0.95)


def varying(rows: pl.LazyFrame, columns: Sequence[str]) -> list[str]:
    """The columns with more than one value; found without holding any in memory."""
    if not columns:
        return []
    found = rows.select(
        ((c.min() != c.max()).fill_null(False) | (c.null_count() > 0) & (c.count() > 0)).alias(name)
        for name, c in ((name, pl.col(name)) for name in columns)
    ).collect()
    return [name for name in columns if found[name][0]]


def still_varying(rows: pl.LazyFrame, keys: Sequence[str], others: Sequence[str]) -> list[str]:
    """Those of `others` that the keys do not determine."""
    others = varying(rows, [name for name in others if name not in keys])
    if not others:
        return []
    some = rows.select(keys).head(_SAMPLE).unique(maintain_order=True).collect()
    some = some.gather_every(max(some.height // 5000, 1))
    spread = (
        rows.join(some.lazy(), on=keys, how="semi", nulls_equal=True)
        .group_by(keys)
        .agg(pl.col(others).n_unique())
        .select(pl.col(others).max())
        .collect()
    )
    return [name for name in others if spread[name][0] > 1]


def curves(rows: pl.LazyFrame, *, drawn: bool) -> pl.LazyFrame:
    """Rows of x, line, y and failed; over draws, y is the median and low and high its band."""
    if not drawn:
        return rows
    y = pl.col("y")
    return rows.group_by("x", "line").agg(
        # Values that were really drawn, since interpolating towards inf gives NaN.
        y.quantile(0.5, "nearest"),
        pl.col("failed").any(),
        mean=y.mean(),
        low=y.quantile(BAND[0], "nearest"),
        high=y.quantile(BAND[1], "nearest"),
    )


def thinned(rows: pl.LazyFrame, log_x: bool, lines: int) -> pl.DataFrame:
    """Each line's lowest and highest point in each narrow strip of x, so that no spike is lost."""
    x, y = pl.col("x"), pl.col("y")
    if (
        rows.collect_schema()["x"].is_numeric()
        and rows.select(pl.len()).collect().item() > MAX_POINTS * lines
    ):
        kind = (
            pl.when(pl.col("failed"))
            .then(0)
            .when(y.is_null())
            .then(1)
            .when(y.is_infinite())
            .then(2)
            .when(y == 0)
            .then(3)
            .otherwise(4)
        )
        rows = rows.with_columns(strip=_strip(rows, "x", log_x, _BINS), kind=kind)
        keys = ["line", "strip", "kind"]
        extremes = rows.group_by(keys).agg(least=y.min(), most=y.max()).collect().lazy()
        extremes = (
            extremes.unpivot(["least", "most"], index=keys, value_name="y")
            .drop("variable")
            .unique()
        )
        others = [name for name in rows.collect_schema() if name not in (*keys, "x", "y")]
        rows = (
            rows.join(extremes, on=[*keys, "y"], how="semi", nulls_equal=True)
            .group_by(*keys, "y")
            .agg(x.min(), pl.col(others).max())
            .drop("strip", "kind")
        )
    return rows.sort("line", "x", nulls_last=True).collect()


def sampled(rows: pl.LazyFrame, count: int) -> pl.DataFrame:
    """About so many rows, spread by the golden ratio: a stride could keep in step with an axis."""
    total = rows.select(pl.len()).collect().item()
    if total <= count:
        return rows.collect()
    number = pl.col(" row").cast(pl.Float64)
    kept = rows.with_row_index(" row").filter((number * _GOLDEN) % 1 < count / total)
    return kept.drop(" row").collect()


def is_scattered(rows: pl.LazyFrame) -> bool:
    """Whether points fill so little of the grid of their x and line that it would be confetti."""
    schema = rows.collect_schema()
    if not (schema["x"].is_numeric() and schema["line"].is_numeric()):
        return False
    counts = rows.select(pl.col("x", "line").approx_n_unique(), pl.len()).collect()
    across, up, points = counts.row(0)
    return bool(across * up > 5 * points)


def celled(rows: pl.LazyFrame, log_x: bool, log_line: bool) -> pl.DataFrame:
    """At most 200 × 200 cells. Where points share one, it shows their largest value."""
    keys = []
    for name, log in (("x", log_x), ("line", log_line)):
        many = rows.select(pl.col(name).approx_n_unique()).collect().item() > MAX_CELLS
        if many and not rows.collect_schema()[name].is_numeric():
            raise InputError(
                f"a heat map can show {MAX_CELLS} labels on a side. Narrow it with --where."
            )
        keys.append(
            (_strip(rows, name, log, MAX_CELLS) if many else pl.col(name)).alias(f"{name}_cell")
        )
    cells = rows.group_by(keys).agg(
        pl.col("x", "line").min(),
        pl.col([name for name in ("y", "mean") if name in rows.collect_schema()]).max(),
        pl.col("failed").any(),
        points=pl.len(),
    )
    return cells.with_columns(
        pl.col(name).min().over(f"{name}_cell") for name in ("x", "line")
    ).collect()


def wants_log(rows: pl.LazyFrame, name: str, *, is_axis: bool) -> bool:
    """Whether a column spans decades. An axis must be spaced so, as 1, 2, ..., 5000 is not."""
    if not rows.collect_schema()[name].is_numeric():
        return False
    values = pl.col(name).cast(pl.Float64)
    finite = pl.when(values.is_finite()).then(values)
    positive = pl.when(finite > 0).then(finite)
    least, low, high, mean_log = rows.select(
        a=finite.min(), b=positive.min(), c=positive.max(), d=positive.log().mean().exp()
    ).collect().row(0)  # fmt: skip
    if low is None or least < 0 or (is_axis and least == 0):
        return False
    if is_axis:
        return high / low >= 100 and mean_log < high / 6
    return high / low >= _LOG_SPAN or (high < 0.1 and high / low >= 30)


def _strip(rows: pl.LazyFrame, name: str, log: bool, count: int) -> pl.Expr:
    values = pl.col(name).cast(pl.Float64)
    position = values.log() if log else values
    finite = pl.when(position.is_finite()).then(position)
    low, high = rows.select(a=finite.min(), b=finite.max()).collect().row(0)
    return ((position - (low or 0)) / (((high or 0) - (low or 0)) or 1) * count).floor()
