"""A decision in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from .. import sql
from ..errors import listed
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
        which = f"Which {listed(decision.variables, most=20)} {verb} the {extreme} {self.objective}"
        if decision.variables == [decision.objective]:
            which = f"What is the {extreme} {decision.objective}"
        return harmless(f"{which}{limits}?")

    @property
    def objective(self) -> str:
        return self.averaged(self.decision.objective)

    @property
    def names(self) -> set[str]:
        """The columns that the choice turns on."""
        return set().union(*map(sql.names_in, [self.decision.objective, *self.decision.limits]))

    def averaged(self, text: str) -> str:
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
            yield f"The answer is on a bound{where}: {edge}. A wider offer may do better."

    def table(self) -> list[list[str]]:
        """With its header. One case has a column for each design; several have a row each."""
        decision = self.decision
        is_variable = decision.objective in decision.variables
        aspects = [*decision.variables, *[self.objective] * (not is_variable), *decision.limits]
        if decision.count == 1:
            (case,) = decision.cases
            named = {"Chosen": case.chosen, "Runner-up": case.runner_up, "Nearest": case.nearest}
            columns = [[name, *self._cells(design)] for name, design in named.items() if design]
            return list(map(list, zip(["", *aspects], *columns, strict=True)))
        has_others = any(case.runner_up for case in decision.cases)
        rows = [[*decision.cases[0].given, *aspects, *["Runner-up"] * has_others]]
        for case in decision.cases:
            given = [measured(value, self.units.get(name)) for name, value in case.given.items()]
            cells = (
                self._cells(case.chosen) if case.chosen else ["none", *[""] * (len(aspects) - 1)]
            )
            second = self.described(case.runner_up) if case.runner_up else ""
            rows.append([*given, *cells, *[second] * has_others])
        return rows

    def _cells(self, design: Design) -> list[str]:
        decision = self.decision
        cells = [measured(design.values.get(n), self.units.get(n)) for n in decision.variables]
        cells += [] if decision.objective in decision.variables else [self.objective_of(design)]
        return cells + [self.standing(design, index) for index in range(len(decision.limits))]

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
    if share > 1 and standing.left * standing.right > 0:
        return f"{share + 1:.3g} times the limit"
    if share > 0.9 and standing.left * standing.right > 0:
        return f"1/{float(f'{standing.right / standing.left:.3g}'):g} of the limit"
    return f"{float(f'{100 * share:.2g}'):g}% {side}"
