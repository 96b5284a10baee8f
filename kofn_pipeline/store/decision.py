"""What a manifest keeps of a choice, so that it can be told without the candidates."""

from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Standing:
    """Of a design to one limit. A comparison of numbers has its two sides."""

    holds: bool
    left: float | None = None
    right: float | None = None


@dataclass(frozen=True)
class Design:
    values: dict[str, Any]  # of the chosen variables
    objective: float | None
    limits: list[Standing]


@dataclass(frozen=True)
class Case:
    given: dict[str, Any]  # the values that tell it from the other cases
    chosen: Design | None = None
    runner_up: Design | None = None
    nearest: Design | None = None  # if none is feasible
    on_edge: list[str] = field(default_factory=list)  # the variables that are at a bound


@dataclass(frozen=True)
class Offer:
    """Some of the first case's designs, column by column."""

    count: int  # of all its designs
    is_scan: bool  # of one searched variable
    values: dict[str, list[Any]]
    objective: list[float | None]
    feasible: list[bool]
    limit: int | None  # the one to draw: `risk` is its left side, and `bound` its right
    risk: list[float | None]
    bound: float | None


@dataclass(frozen=True)
class Decision:
    goal: str
    objective: str  # as written, like the limits
    limits: list[str]
    units: list[str | None]  # of the objective, and of each limit
    variables: list[str]
    is_over_draws: bool
    count: int  # of all cases
    infeasible: int
    at_bound: int
    cases: list[Case]  # the first ones, the first infeasible one and the first at a bound
    offer: Offer | None

    @classmethod
    def read(cls, body: dict[str, Any]) -> "Decision":
        known: dict[str, Any] = {spec.name: body[spec.name] for spec in fields(cls)}
        known["cases"] = [_case(case) for case in body["cases"]]
        known["offer"] = body["offer"] and Offer(**body["offer"])
        return cls(**known)


def _case(body: dict[str, Any]) -> Case:
    chosen, runner_up, nearest = (_design(body[key]) for key in ("chosen", "runner_up", "nearest"))
    return Case(body["given"], chosen, runner_up, nearest, body["on_edge"])


def _design(body: dict[str, Any] | None) -> Design | None:
    if body is None:
        return None
    limits = [Standing(s["holds"], _real(s["left"]), _real(s["right"])) for s in body["limits"]]
    return Design(body["values"], _real(body["objective"]), limits)


def _real(value: float | str | None) -> float | None:
    """JSON holds an infinity as text."""
    return None if value is None else float(value)
