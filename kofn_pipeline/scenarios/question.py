"""What a study asks beyond its model's outputs: its own outputs, a choice, and sensitivities."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from .. import sql
from ..errors import InputError, located, suggest
from ..models.declaration import RESERVED, Model
from .axes import Axis, ListAxis
from .designs import Designs
from .schema import ChooseSpec, StudySpec

FEASIBLE = "feasible"
AT_BOUND = "at_bound"
SENSITIVITY = "sensitivity_"
CANDIDATES = "_candidates"
OBJECTIVE = "the objective"
_LARGEST_WHOLE = 2**53


@dataclass(frozen=True)
class Interval:
    """The variable of `between`, and its bounds in the study's units."""

    name: str
    low: float
    high: float
    is_whole: bool


@dataclass(frozen=True)
class Choice:
    goal: str  # minimize or maximize
    objective: str
    limits: Sequence[str]  # all must hold
    over: Designs | None
    between: Interval | None
    averages_draws: bool


@dataclass(frozen=True)
class Question:
    """Its SQL has plain numbers in place of quantities."""

    outputs: Mapping[str, str] = field(default_factory=dict)
    choice: Choice | None = None
    sensitivity: str | None = None

    @property
    def over(self) -> Designs | None:
        return self.choice.over if self.choice else None

    @property
    def between(self) -> Interval | None:
        return self.choice.between if self.choice else None

    @property
    def moves_points(self) -> bool:
        """Whether the model is asked about other points than the grid's."""
        return bool(self.between or self.sensitivity)

    @property
    def names(self) -> set[str]:
        """All that its SQL mentions."""
        choice = [self.choice.objective, *self.choice.limits] if self.choice else []
        texts = [*self.outputs.values(), *choice]
        return {self.sensitivity or ""}.union(*map(sql.names_in, texts))


def sql_of(spec: StudySpec) -> dict[str, str]:
    """The question's SQL, by its place in the study."""
    texts = {f"outputs.{name}": text for name, text in spec.outputs.items()}
    if spec.choose:
        with located("choose"):
            _check_choose(spec.choose, spec)
            texts[OBJECTIVE] = spec.choose.objective
            texts |= {f"the limit {text!r}": text for text in limits_of(spec.choose)}
    return texts


def limits_of(spec: ChooseSpec) -> list[str]:
    texts = [spec.subject_to] if isinstance(spec.subject_to, str) else spec.subject_to or []
    return list(dict.fromkeys(part for text in texts for part in sql.conjuncts(text)))


def question_of(
    spec: StudySpec, texts: Mapping[str, str], over: Designs | None, between: Interval | None
) -> Question:
    """`texts` are those of `sql_of`, in the study's units."""
    outputs = {name: texts[f"outputs.{name}"] for name in spec.outputs}
    if spec.choose is None:
        return Question(outputs, None, spec.sensitivity)
    goal = "minimize" if spec.choose.maximize is None else "maximize"
    limits = [texts[f"the limit {text!r}"] for text in limits_of(spec.choose)]
    averages_draws = bool(spec.uncertain and over)
    for text in [texts[OBJECTIVE], *limits]:
        if sql.has_aggregate(text) and not averages_draws:
            raise InputError(
                f"choose: {text!r} sums up draws, which needs both `uncertain` and `over`. "
                "For the lesser or greater of two values, write least(a, b) or greatest(a, b)."
            )
    choice = Choice(goal, texts[OBJECTIVE], limits, over, between, averages_draws)
    return Question(outputs, choice, spec.sensitivity)


def interval_of(axis: Axis, is_whole: bool) -> Interval:
    """From an axis of the two bounds."""
    assert isinstance(axis, ListAxis)
    (variable,), (bounds,) = axis.fields, axis.values
    if not variable.numeric:
        raise InputError("only a number can be searched. Put its values in the grid, with `over`.")
    low, high = map(float, bounds)
    if not high - low < float("inf") or (is_whole and max(-low, high) > _LARGEST_WHOLE):
        raise InputError("a search needs finite bounds. Give ones that surely hold the answer.")
    if low >= high:
        fault = "empty" if low == high else "reversed"
        raise InputError(f"the range is {fault}. Give the lower bound first, then a higher one.")
    return Interval(variable.name, low, high, is_whole)


def check_names(spec: StudySpec, model: Model, columns: Collection[str]) -> None:
    """`columns` are all that the study gives."""
    taken = {name.casefold() for name in [*columns, *model.inputs, *model.outputs]}
    for name in (FEASIBLE, AT_BOUND) if spec.choose else ():
        if name in taken:
            raise InputError(f"a choice has a column {name!r} of its own. Rename the study's.")
    taken |= {*RESERVED, FEASIBLE, AT_BOUND} if spec.choose else {*RESERVED}
    for name in spec.outputs:
        if name.casefold() in taken or name.startswith((" ", "^", "*")) or not name:
            raise InputError(f"outputs.{name}: the results have such a column already. Rename it.")
        taken.add(name.casefold())
    if spec.sensitivity is None:
        return
    outputs = [*(name for name, each in model.outputs.items() if each.numeric), *spec.outputs]
    if spec.sensitivity not in outputs:
        hint = suggest(spec.sensitivity, outputs)
        raise InputError(f"sensitivity: {spec.sensitivity!r} is no numeric output. {hint}")
    for name in taken:
        if name.startswith(SENSITIVITY) and name.removeprefix(SENSITIVITY) in taken:
            raise InputError(f"`sensitivity` makes a column {name!r} of its own. Rename yours.")


def _check_choose(choose: ChooseSpec, spec: StudySpec) -> None:
    if (choose.minimize is None) == (choose.maximize is None):
        raise InputError("give one of `minimize` and `maximize`. A second aim is a `subject_to`.")
    if not choose.axes and not choose.between:
        raise InputError(
            "there is nothing to choose. Name axes in `over`, or give a variable's bounds in "
            "`between` (on the command line: --over n, or time=1h..20y)."
        )
    if len(choose.between) > 1:
        raise InputError(
            f"`between` searches one variable, not {len(choose.between)}. Put the values of the "
            "others in the grid, and name them in `over`."
        )
    for name in choose.between:
        if name in [*spec.grid, *spec.derive, *spec.uncertain, *choose.axes]:
            raise InputError(
                f"{name} is searched by `between`, but is also swept, derived or drawn. Keep one."
            )
    if spec.uncertain and choose.axes and choose.between:
        raise InputError(
            "with `uncertain`, `over` picks one design for all draws, but `between` picks a value "
            f"for each draw. Put values of {', '.join(choose.between)} in the grid and name it in "
            "`over` too; or leave `over` out."
        )
