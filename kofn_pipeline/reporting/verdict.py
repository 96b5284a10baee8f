"""A decision in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from .. import sql
from ..store.decision import Case, Decision, Design, Standing
from .text import assignments, harmless, measured


@dataclass(frozen=True)
class Verdict:
    decision: Decision
    units: Mapping[str, str]

    def question(self) -> str:
        decision = self.decision
        extreme = "least" if decision.goal == "minimize" else "greatest"
        limits = f", subject to {' and '.join(decision.limits)}" if decision.limits else ""
        verb = "give" if len(decision.variables) > 1 else "gives"
        which = f"Which {' and '.join(decision.variables)} {verb} the {extreme} {self.objective}"
        if decision.variables == [decision.objective]:
            which = f"What is the {extreme} {decision.objective}"
        return harmless(f"{which}{limits}?")

    @property
    def objective(self) -> str:
        text = self.decision.objective
        return (
            f"mean {text}" if self.decision.is_over_draws and not sql.has_aggregate(text) else text
        )

    def answer(self) -> str:
        decision = self.decision
        if decision.count == 1 and decision.cases[0].chosen:
            return f"Choose {self.described(decision.cases[0].chosen)}."
        if decision.count == 1:
            return "No design meets the limits."
        feasible = decision.count - decision.infeasible
        return f"A design is chosen in {feasible:,} of {decision.count:,} cases."

    def cautions(self) -> Iterator[str]:
        """No feasible design, and answers on a bound."""
        decision = self.decision
        for case in [case for case in decision.cases if not case.chosen][:1]:
            where = self._where(case, decision.infeasible)
            yield f"No design is feasible{where}. {self._how_near(case.nearest)}"
        for case in [case for case in decision.cases if case.on_edge][:1]:
            assert case.chosen is not None
            edge = assignments(
                {name: case.chosen.values[name] for name in case.on_edge}, self.units
            )
            where = self._where(case, decision.at_bound)
            yield f"The answer is on a bound{where}: {edge}. If more can be offered, it may do better."

    def described(self, design: Design) -> str:
        values = assignments(design.values, self.units)
        if self.decision.objective in design.values:
            return values
        return f"{values}, for {harmless(self.objective)} = {self.objective_of(design)}"

    def objective_of(self, design: Design) -> str:
        return measured(design.objective, self.decision.units[0])

    def standing(self, design: Design, index: int) -> str:
        """As in: 0.00087, 13% within."""
        standing = design.limits[index]
        if standing.left is None or standing.right is None:
            return "holds" if standing.holds else "does not hold"
        value = measured(standing.left, self.decision.units[index + 1])
        return f"{value}, {_margin(standing)}"

    def _where(self, case: Case, count: int) -> str:
        if self.decision.count == 1:
            return ""
        first = "" if count == 1 else "first "
        given = f" ({first}at {assignments(case.given, self.units)})" if case.given else ""
        return f" in {count:,} of {self.decision.count:,} cases{given}"

    def _how_near(self, nearest: Design | None) -> str:
        if nearest is None:
            return "None is valid with a value for the objective and every limit."
        missed = [
            f"for {harmless(text)} it has {self.standing(nearest, index)}"
            if nearest.limits[index].left is not None
            else f"it fails {harmless(text)}"
            for index, text in enumerate(self.decision.limits)
            if not nearest.limits[index].holds
        ]
        return f"The nearest is {assignments(nearest.values, self.units)}: {'; '.join(missed)}."


def _margin(standing: Standing) -> str:
    assert standing.left is not None and standing.right is not None
    gap = abs(standing.left - standing.right)
    side = "within the limit" if standing.holds else "outside the limit"
    if gap <= 1e-9 * abs(standing.right) and (standing.holds or not gap):
        return "on the limit"
    if not standing.right or not gap < float("inf"):
        return side
    share = gap / abs(standing.right)
    return (
        f"{share + 1:.3g} times the limit"
        if share > 1
        else f"{100 * share:.2g}% {side}".replace("1e+02", "100")
    )
