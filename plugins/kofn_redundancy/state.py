"""What the models need to know of a batch of systems, whether K is fixed or random.

Ages are u = log(rate · time). A method takes `rows`, which picks systems of the batch, and `u`,
a matrix with a row of ages for each of them.
"""

from typing import Any, NamedTuple, Protocol

from kofn_pipeline import Bools, Floats, Ints


class State(NamedTuple):
    """A unit is *critical* when its failure would end the system: when just K units work."""

    reliability: Floats
    unreliability: Floats
    log_critical: Floats  # of the mean number of critical units in a system that works
    log_unit_hazard: Floats

    @property
    def log_hazard(self) -> Floats:
        """The system's hazard, Q(T, K) of equations (10) and (24)."""
        return self.log_critical + self.log_unit_hazard

    def take(self, index: Any) -> "State":
        return State(*(values[index] for values in self))


class Cycle(NamedTuple):
    """A cycle that ends at a failure, or else at a planned age."""

    state: State  # at that age
    uptime: Floats


class Landmarks(NamedTuple):
    ages: Floats  # ascending, and close enough together to follow the fall of R
    first_width: Floats  # of that fall, at the first of them
    last_width: Floats


class System(Protocol):
    @property
    def has_one_peak(self) -> Bools:
        """Whether the mean number of critical units never rises again once it has fallen."""

    def state(self, rows: Ints, u: Floats) -> State: ...

    def drop(self, rows: Ints, u: Floats, log_weight: Floats) -> Floats:
        """weight · (−dR/du). With the age for a weight, its integral is the mean life."""

    def rise(self, rows: Ints, u: Floats, log_weight: Floats) -> Floats:
        """weight · dQ/du. It differs from the drop only where R and Q do not add up to 1."""

    def landmarks(self) -> Landmarks: ...

    def steepest_fall(self, rows: Ints, early: Floats, late: Floats) -> Floats:
        """The most that `log_critical` can fall between two ages, one pair for each row."""
