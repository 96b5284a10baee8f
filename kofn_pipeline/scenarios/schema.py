"""The shape of a scenario file: one definition for validation and for editors."""

from contextlib import suppress
from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr
from pydantic.json_schema import SkipJsonSchema

from .. import sql
from ..errors import InputError

MAX_DRAWS = 1 << 20
Quantity = int | float | str | SkipJsonSchema[timedelta]  # a number, or text such as "8 h"
Bound = Annotated[float, Field(allow_inf_nan=True)] | str | SkipJsonSchema[timedelta]
STUDY_NAME = r"^[A-Za-z0-9_][A-Za-z0-9_-]{0,63}$"


class Spec(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        use_attribute_docstrings=False,
    )


def about(description: str, default: Any = None, **options: Any) -> Any:
    return Field(default, description=description, **options)


class RangeSpec(Spec):
    """Evenly spaced values, both ends included."""

    start: Quantity = about("The first value", ..., alias="from")
    to: Quantity = about("The last value", ...)
    step: Quantity | None = about("The distance between values; 1 by default")
    count: int | None = about("How many values, in place of a step", ge=1)
    log: bool = about("Space the `count` values evenly in their logarithm", False)

    @property
    def parts(self) -> list[Quantity]:
        return [self.start, self.to, *([] if self.step is None else [self.step])]


class TableSpec(Spec):
    """A table: a file, rows written out, a query, or one that is named under [tables]."""

    file: str | None = about("A CSV, TSV, Parquet or xlsx file, relative to the scenario")
    rows: list[dict[str, Any]] | None = about("The rows themselves, in place of a file")
    query: str | None = about("SQL over the named tables and the studies, in place of a file")
    table: str | None = about("The name of a table under [tables], in place of a file")
    columns: dict[str, str | bool | int | float] | None = about(
        "Each column that is wanted: its header in the file, a constant, or an SQL expression"
    )
    by: str | list[str] | None = about("Split it into a table for each value of these columns")
    where: str | None = about("An SQL filter on the file's own columns")
    sheet: str | None = about("The sheet of a workbook")
    decimal: Literal[".", ","] | None = about("The decimal mark, where the file does not show it")
    encoding: str | None = about("The code page of a file that is not Unicode, such as cp1251")
    dates: Literal["day first", "month first"] | None = about("Where the column does not show it")
    hidden_rows: Literal["skip", "keep"] | None = about("What to do with a sheet's hidden rows")
    name: str | None = about("What to call the table in the results")

    @property
    def label(self) -> str:
        """What messages call it."""
        return self.file or self.table or self.name or ("query" if self.query else "rows")

    @property
    def split_by(self) -> list[str]:
        return [self.by] if isinstance(self.by, str) else self.by or []

    @property
    def is_written_out(self) -> bool:
        """Whether it is a list of rows that need no reading."""
        return isinstance(self.rows, list) and self.model_fields_set <= {"rows", "name"}

    @property
    def names(self) -> list[str]:
        """The headers that its keys may mean."""
        texts = [value for value in (self.columns or {}).values() if isinstance(value, str)]
        names = [*texts, *self.split_by]
        for text in [*texts, self.where or ""]:
            with suppress(InputError):
                names += sql.names_in(text)
        return names


class DistributionSpec(Spec):
    """The distribution that an uncertain input is drawn from."""

    distribution: Literal["uniform", "loguniform", "triangular", "normal", "lognormal", "beta"]
    low: Quantity | None = about("uniform, loguniform, triangular: the least value")
    high: Quantity | None = about("uniform, loguniform, triangular: the greatest value")
    mode: Quantity | None = about("triangular: the likeliest value")
    mean: Quantity | None = about("normal: the mean")
    sd: Quantity | None = about("normal: the standard deviation")
    median: Quantity | None = about("lognormal: the median")
    error_factor: float | None = about("lognormal: the 95th percentile over the median", gt=1)
    alpha: float | None = about("beta: the first shape", gt=0)
    beta: float | None = about("beta: the second shape", gt=0)
    truncate: list[Bound] | None = about(
        "Keep the distribution within [low, high]", min_length=2, max_length=2
    )
    _frozen: Any = PrivateAttr(None)

    @classmethod
    def of_frozen(cls, law: Any) -> "DistributionSpec":
        spec = cls.model_construct(distribution=getattr(law.dist, "name", None) or "SciPy")
        spec._frozen = law
        return spec

    @property
    def frozen(self) -> Any:
        """A distribution of scipy.stats that was given in place of the parameters."""
        return self._frozen


class ChooseSpec(Spec):
    """The best design for each combination of the other axes."""

    minimize: str | None = about("SQL over inputs and outputs, to make least")
    maximize: str | None = about("SQL over inputs and outputs, to make greatest")
    subject_to: str | list[str] | None = about("SQL conditions that a design must meet")
    over: str | list[str] | None = about("Axes whose every value is tried")
    between: dict[str, Annotated[list[Quantity], Field(min_length=2, max_length=2)]] = about(
        "One real or whole variable to search, with its two bounds", {}
    )

    @property
    def objective(self) -> str:
        return self.minimize or self.maximize or ""

    @property
    def axes(self) -> list[str]:
        return [self.over] if isinstance(self.over, str) else list(dict.fromkeys(self.over or []))


class PlotSpec(Spec):
    """A picture for the study's report; of its candidates, if it has any."""

    x: str = about("The horizontal axis", ...)
    y: str = about("The values to draw", ...)
    by: str | None = about("A line for each of its values")
    heatmap: bool = about("Colour by y over the axes x and by", False)
    where: str | None = about("An SQL filter on the rows")
    optimum: Literal["min", "max"] | None = about("Mark each line's best point")
    target: float | None = about("Draw a line at this value of y")
    log_x: bool | None = about("Otherwise chosen from the data")
    log_y: bool | None = about("Otherwise chosen from the data")
    title: str | None = about("Its caption")


class StudySpec(Spec):
    """One model over one grid, stored as one table."""

    name: str = about("The result table's name", ..., pattern=STUDY_NAME)
    model: str = about("The model's id, as plugin.model", ...)
    title: str = about("The heading of its report", "")
    description: str = about("What the study asks; shown in reports", "")
    time_unit: str | None = about("The unit of bare times and of the outputs, such as h or y")
    points: Any = about("A table whose rows are crossed with the grid")
    where: str | None = about("An SQL filter on the points")
    grid: dict[str, Any] = about("The axes; the last varies fastest", {})
    derive: dict[str, str] = about("Further columns, as SQL expressions", {})
    uncertain: dict[str, DistributionSpec] = about("Inputs drawn from distributions", {})
    draws: int = about("How many draws of the uncertain inputs", 256, ge=1, le=MAX_DRAWS)
    seed: int = about("The seed of the draws", 0, ge=0)
    outputs: dict[str, str] = about("Further columns, as SQL over inputs and outputs", {})
    choose: ChooseSpec | None = about("Keep only the best design")
    sensitivity: str | None = about("An output whose elasticity to each input is wanted")
    plot: list[PlotSpec] = about("The pictures of its report, in place of the default ones", [])


class CheckSpec(Spec):
    """A query over the results that must return no row."""

    name: str = about("What must hold", ...)
    query: str = about("SQL that selects the offending rows", ...)


class ScenarioSpec(Spec):
    """A kofn-pipeline scenario."""

    title: str = about("The heading of a report of its studies", "")
    requires: dict[str, str] = about('Plugin versions, such as redundancy = ">=1.0"', {})
    time_unit: str | None = about("The time_unit of every study that names none")
    tables: dict[str, Any] = about("Named input tables, for studies and their queries", {})
    study: list[StudySpec] = about("The studies", [])
    check: list[CheckSpec] = about("The checks", [])
