"""The shape of a scenario file: one definition for validation and for editors."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

MAX_DRAWS = 1 << 20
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

    start: int | float = about("The first value", ..., alias="from")
    to: int | float = about("The last value", ...)
    step: int | float | None = about("The distance between values; 1 by default")
    count: int | None = about("How many values, in place of a step", ge=1)
    log: bool = about("Space the `count` values evenly in their logarithm", False)


class TableSpec(Spec):
    """A table: a file, or rows written out."""

    file: str | None = about("A CSV, TSV, Parquet or xlsx file, relative to the scenario")
    rows: list[dict[str, Any]] | None = about("The rows themselves, in place of a file")
    columns: dict[str, str] | None = about("Each column that is wanted, and its name in the file")
    where: str | None = about("An SQL filter on the file's own columns")
    sheet: str | None = about("The sheet of a workbook")
    decimal: Literal[".", ","] | None = about("The decimal mark, where the file does not show it")
    encoding: str | None = about("The code page of a file that is not Unicode, such as cp1251")
    name: str | None = about("What to call the table in the results")


class DistributionSpec(Spec):
    """The distribution that an uncertain input is drawn from."""

    distribution: Literal["uniform", "loguniform", "triangular", "normal", "lognormal", "beta"]
    low: float | None = about("uniform, loguniform, triangular: the least value")
    high: float | None = about("uniform, loguniform, triangular: the greatest value")
    mode: float | None = about("triangular: the likeliest value")
    mean: float | None = about("normal: the mean")
    sd: float | None = about("normal: the standard deviation", gt=0)
    median: float | None = about("lognormal: the median", gt=0)
    error_factor: float | None = about("lognormal: the 95th percentile over the median", gt=1)
    alpha: float | None = about("beta: the first shape", gt=0)
    beta: float | None = about("beta: the second shape", gt=0)
    truncate: list[Annotated[float, Field(allow_inf_nan=True)]] | None = about(
        "Keep the distribution within [low, high]", min_length=2, max_length=2
    )


class StudySpec(Spec):
    """One model over one grid, stored as one table."""

    name: str = about("The result table's name", ..., pattern=STUDY_NAME)
    model: str = about("The model's id, as plugin.model", ...)
    description: str = about("What the study asks; shown in reports", "")
    points: Any = about("A table whose rows are crossed with the grid")
    where: str | None = about("An SQL filter on the points")
    grid: dict[str, Any] = about("The axes; the last varies fastest", {})
    derive: dict[str, str] = about("Further columns, as SQL expressions", {})
    uncertain: dict[str, DistributionSpec] = about("Inputs drawn from distributions", {})
    draws: int = about("How many draws of the uncertain inputs", 256, ge=1, le=MAX_DRAWS)
    seed: int = about("The seed of the draws", 0, ge=0)


class CheckSpec(Spec):
    """A query over the results that must return no row."""

    name: str = about("What must hold", ...)
    query: str = about("SQL that selects the offending rows", ...)


class ScenarioSpec(Spec):
    """A kofn-pipeline scenario."""

    requires: dict[str, str] = about('Plugin versions, such as redundancy = ">=1.0"', {})
    study: list[StudySpec] = about("The studies", [])
    check: list[CheckSpec] = about("The checks", [])
