"""The units in a study's SQL: of its quantities, such as `10 y`, and of what it derives."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from .. import sql
from ..errors import InputError, located
from ..models.columns import Field
from ..models.given import own_unit
from ..sql.measures import Measurer
from ..units.amounts import Quantity
from ..units.ledger import NOUNS, Ledger, Mention, Units
from ..units.names import PLAIN, Unit, unit_named


@dataclass
class Formulas:
    fields: Mapping[str, Field]  # every column that is declared or given
    names: Collection[str]  # those, and the derived ones

    def note_quantities(self, text: str, ledger: Ledger) -> None:
        def note(written: str, quantity: Quantity, partner: str | None) -> float:
            unit = self._fitted(written, quantity.unit, partner)
            if unit.dimension:
                ledger.add(Mention(repr(written), unit.dimension, unit, is_input=False))
            return 0.0

        sql.with_quantities(text, self.names, self._numeric, note)

    def in_units(self, text: str, units: Units) -> str:
        def convert(written: str, quantity: Quantity, partner: str | None) -> float:
            unit = self._fitted(written, quantity.unit, partner)
            column = self.fields[partner].column if partner and partner in self.fields else None
            own = unit_named(column.unit) if column and column.unit else None
            factor = unit.factor_to(own.name or None) / own.factor if own else units.factor(unit)
            return quantity.number if factor == 1 else float(f"{quantity.number * factor:.15g}")

        return sql.with_quantities(text, self.names, self._numeric, convert)

    def note_derived(
        self,
        derive: Mapping[str, str],
        inputs: Collection[str],
        measured: Collection[str],
        ledger: Ledger,
    ) -> set[str]:
        """A derived input has a unit if it is made of columns that have one; else it is bare.

        `measured` are the given columns that have a unit. Returns the derived ones that do.
        """
        # Before the units are agreed, any one stands for its dimension.
        some = Units("h", "MW", {"time": "h"})
        measurer = Measurer(
            {name: some.of(self.fields[name].column.dimension) for name in measured}
        )
        for name, text in derive.items():
            with located(f"derive.{name}"):
                has_quantity = self.in_units(text, some) != text
                unit = measurer.units[name] = measurer.of_expression(self.in_units(text, some))
                field = self.fields.get(name) if name in inputs else None
                dimension = field.column.dimension if field and not own_unit(field) else None
                if has_quantity:
                    measurer.units[name] = some.of(dimension)
                elif dimension and unit and unit.dimension not in (None, dimension):
                    found = NOUNS[str(unit.dimension)]
                    raise InputError(f"{text!r} gives {found}, but {name} is {NOUNS[dimension]}.")
                elif (
                    dimension
                    and not (unit and unit.dimension)
                    and not _is_another_input(text, inputs)
                ):
                    ledger.add(Mention(f"derive.{name}", dimension, None))
        return {name for name in derive if (unit := measurer.units[name]) and unit.dimension}

    @property
    def _numeric(self) -> list[str]:
        return [name for name, field in self.fields.items() if field.numeric]

    def _fitted(self, written: str, unit: Unit, partner: str | None) -> Unit:
        """Refuses a quantity that is compared with a column of another dimension."""
        field = self.fields.get(partner or "")
        if field is None:
            return unit
        own = unit_named(field.column.unit) if field.column.unit else None
        dimension = own.dimension if own else field.column.dimension
        unit = unit.fitted_to(dimension)
        if unit.dimension not in (None, dimension):
            is_now = NOUNS[dimension] if dimension else "a plain number"
            raise InputError(
                f"{written} is {NOUNS[str(unit.dimension)]}, but {partner} is {is_now}."
            )
        return unit


def labels_of_derived(derive: Mapping[str, str], labels: Mapping[str, str]) -> dict[str, Unit]:
    """The unit of each expression that plainly has one."""
    measurer = Measurer({name: unit_named(label) for name, label in labels.items()}, strict=True)
    found = {}
    for name, text in derive.items():
        try:
            unit = measurer.of_expression(text)
        except InputError:
            unit = None
        measurer.units.setdefault(name, unit)
        if unit and unit != PLAIN:
            found[name] = unit
    return found


def _is_another_input(text: str, inputs: Collection[str]) -> bool:
    return text.strip() in inputs
