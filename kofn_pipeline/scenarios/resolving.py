"""From a study as it is written to one that can be run.

Every value is first read as it was given. Only when all are known can their units be agreed;
then they are converted and checked.
"""

from collections.abc import Iterator
from dataclasses import replace

from .. import sql
from ..errors import InputError, located, suggest
from ..models.columns import Field
from ..models.declaration import Model
from ..models.given import note_default, unit_label
from ..models.loading import Plugin
from ..models.spellings import chosen_spellings
from ..units.ledger import NOUNS, Ledger, Units
from .axes import Axis, ListAxis, too_many
from .designs import arranged
from .draws import Uncertain, draw_axis
from .formulas import Formulas, labels_of_derived
from .grid_values import GridValues
from .naming import check_columns, derived_from, refuse_unused, warn_of_double_use
from .point_rows import Context, PointRows
from .question import Interval, check_names, interval_of, question_of, sql_of
from .ranges import MAX_POINTS
from .schema import StudySpec
from .sources import Sources, Surroundings
from .stand_ins import with_stand_ins
from .study import Study, law_plugins, whole_cells
from .table_axes import TableAxis, paired

WHERE = "where"


def resolve(
    spec: StudySpec, plugin: Plugin, model: Model, around: Surroundings, place: str
) -> Study:
    """Check everything that can be checked without building a point."""
    with located(place):
        return _Resolver(with_stand_ins(spec, model), model, around, place).study(plugin)


class _Resolver:
    def __init__(self, spec: StudySpec, model: Model, around: Surroundings, place: str) -> None:
        self._written = spec
        self._asked = sql_of(spec)
        self._between = spec.choose.between if spec.choose else {}
        # The two bounds of a search are read as an axis, like any other values.
        self._spec = spec = spec.model_copy(update={"grid": spec.grid | self._between})
        self._model = model
        self._place = place
        self._time_unit = spec.time_unit or around.time_unit
        self._sources = Sources(around)
        # Each piece of SQL, by its place in the study.
        self._sql = {f"derive.{name}": text for name, text in spec.derive.items()}
        self._sql |= {WHERE: spec.where} if spec.where else {}
        self._sql |= self._asked
        if not spec.uncertain and (keys := {"draws", "seed"} & spec.model_fields_set):
            raise InputError(f"`{min(keys)}` needs a [study.uncertain] section to draw from.")

        self._tables = dict(self._read_tables())
        self._in_cells = {n: f for axis in self._tables.values() for n, f in axis.variables.items()}
        used = {*self._in_cells, *self._names_in_sql()}
        self._rows = self._read_points(used)
        named = [
            *spec.grid,
            *spec.uncertain,
            *spec.derive,
            *(self._rows.inputs if self._rows else ()),
        ]
        self._spellings = chosen_spellings(model.spellings, named, named)
        self._inputs = dict(model.inputs)
        self._inputs |= {source.name: source for each in self._spellings for source in each.sources}
        refuse_unused(spec, model, self._inputs, used)
        warn_of_double_use(spec, model, named, self._inputs)
        self._given = {*named, *(spelling.target.name for spelling in self._spellings)}
        self._values = dict(self._read_grid())
        self._uncertain = dict(self._read_uncertain())

    def study(self, plugin: Plugin) -> Study:
        spec = self._spec
        fields = self._given_fields()
        split_by = {name: axis.split_by for name, axis in self._tables.items()}
        labels = dict.fromkeys(name for names in split_by.values() for name in names)
        names = [
            *(self._rows.fields if self._rows else ()),
            *spec.grid,
            *labels,
            *spec.uncertain,
            *spec.derive,
        ]
        check_columns(names, spec, self._model)
        check_names(spec, self._model, names)
        self._model.refuse_missing(self._given)
        self._check_cells(names, fields)

        declared = {**self._model.outputs, **self._inputs, **fields}
        formulas = Formulas(declared, {*declared, *names, *spec.outputs})
        measured = {n for n, f in fields.items() if f.column.dimension and self._has_unit(n)}
        ledger = Ledger(self._time_unit, self._place)
        measured |= self._note_units(ledger, formulas, measured)
        units = ledger.decide()

        axes = paired(list(self._axes(units)), split_by)
        texts = {key: formulas.in_units(text, units) for key, text in self._sql.items()}
        derive = {name: texts[f"derive.{name}"] for name in spec.derive}
        on_axes = {field.name: field for axis in axes for field in axis.fields}
        unit_labels = {
            n: label for n, f in (declared | on_axes).items() if (label := unit_label(f, units))
        }
        for name, unit in labels_of_derived(derive, unit_labels).items():
            if name in self._inputs and unit.dimension is None:  # of a column headed with %
                derive[name] = f"({derive[name]}) / {float(1 / unit.factor)!r}"
            elif name not in self._inputs:
                unit_labels[name] = unit.label
        outputs = {name: texts[f"outputs.{name}"] for name in spec.outputs}
        unit_labels |= {n: u.label for n, u in labels_of_derived(outputs, unit_labels).items()}
        tables = {}
        for name, axis in self._tables.items():
            with located(self._key(name)):
                tables[name] = axis.tables(units, measured)
        axes, between = self._without_search(axes, whole_cells(self._model, tables))
        over = None
        if spec.choose and spec.choose.axes:
            axes, over = arranged(axes, spec.choose.axes, {*spec.uncertain, "draw"})
        study = Study(
            spec=self._written,
            plugin=plugin,
            model=self._model.with_units(units),
            place=self._place,
            axes=axes,
            tables=tables,
            spellings=self._spellings,
            derive=derive,
            where=texts.get(WHERE),
            units=units,
            unit_labels=unit_labels,
            files=self._sources.files,
            upstream=self._sources.snapshots,
            question=question_of(spec, texts, over, between),
            law_plugins=law_plugins(self._model, axes, tables, spec.derive),
        )
        if study.size > MAX_POINTS:
            raise too_many(study.size)
        return study

    def _without_search(
        self, axes: list[Axis], whole: set[str]
    ) -> tuple[list[Axis], Interval | None]:
        """The searched variable keeps an axis of one value, which only gives it a place."""
        for place, axis in enumerate(axes):
            field = axis.fields[0]
            if field.name in self._between:
                is_whole = self._is_whole(field, whole)
                with located(self._key(field.name)):
                    interval = interval_of(axis, is_whole)
                field = field if is_whole else replace(field, kind="float")
                axes[place] = ListAxis([field], [field.coerce([interval.low])])
                return axes, interval
        return axes, None

    def _is_whole(self, field: Field, whole_cells: set[str]) -> bool:
        """A whole input is; so is a variable with whole bounds from which one is made."""
        if field.name in self._inputs and field.kind == "int":
            return True
        made = derived_from(field.name, self._spec)
        whole = {name for name, each in self._inputs.items() if each.kind == "int"} | whole_cells
        has_whole_bounds = all(isinstance(bound, int) for bound in self._between[field.name])
        is_asked_for = any(map(self._model.requirements.ask_for_whole, made))
        return has_whole_bounds and (is_asked_for or bool(made & whole))

    def _key(self, name: str) -> str:
        if name in self._between:
            return f"between.{name}"
        return f"grid.{name}" if self._place else name

    def _names_in_sql(self) -> Iterator[str]:
        for key, text in self._sql.items():
            with located(key):
                yield from sql.names_in(text)

    def _read_tables(self) -> Iterator[tuple[str, TableAxis]]:
        for name, given in self._spec.grid.items():
            field = self._model.inputs.get(name)
            if field and field.kind == "table":
                with located(self._key(name)):
                    yield name, TableAxis.read(field, given, self._model, self._sources)

    def _read_points(self, used: set[str]) -> PointRows | None:
        spec = self._spec
        if spec.points is None:
            return None
        named = [*spec.grid, *spec.uncertain, *spec.derive]
        spelt = [each.target.name for each in chosen_spellings(self._model.spellings, named, named)]
        context = Context(self._model, list(self._sql.values()), used, {*named, *spelt})
        with located("points"):
            rows = PointRows.read(spec.points, context, self._sources)
        self._sql = dict(zip(self._sql, rows.expressions, strict=True))
        return rows

    def _read_grid(self) -> Iterator[tuple[str, GridValues]]:
        for name, given in self._spec.grid.items():
            if name not in self._tables:
                field = self._inputs.get(name)
                is_text = not field and any(
                    sql.is_used_as_text(t, name) for t in self._sql.values()
                )
                with located(self._key(name)):
                    yield name, GridValues.read(name, given, field, is_text=is_text)

    def _read_uncertain(self) -> Iterator[tuple[str, Uncertain]]:
        for name, distribution in self._spec.uncertain.items():
            with located(f"uncertain.{name}"):
                yield name, Uncertain.read(name, distribution, self._inputs.get(name))

    def _given_fields(self) -> dict[str, Field]:
        fields = dict(self._rows.fields) if self._rows else {}
        fields |= {name: values.field for name, values in self._values.items() if values.field}
        return fields | {name: each.field for name, each in self._uncertain.items()}

    def _has_unit(self, name: str) -> bool:
        """An input counts as having one: if it has none, that is noted where it is given."""
        return name in self._inputs or bool(self._given_fields()[name].column.dimension)

    def _check_cells(self, names: list[str], fields: dict[str, Field]) -> None:
        for name, column in self._in_cells.items():
            if name not in names and name not in self._model.inputs:
                raise InputError(
                    f"a table's cell says {{{name}}}, but the study has no such variable. "
                    f"{suggest(name, names)} Give it in the grid, or derive or draw it."
                )
            dimension = fields[name].column.dimension if name in fields else None
            if dimension not in (None, column.column.dimension):
                raise InputError(
                    f"{name} is {NOUNS[str(dimension)]}, which the column {column.name!r} is not."
                )

    def _note_units(self, ledger: Ledger, formulas: Formulas, measured: set[str]) -> set[str]:
        """Returns the derived columns that have a unit."""
        spelt = {each.target.name for each in self._spellings if each.target.column.dimension}
        formulas = replace(formulas, fields={**formulas.fields, **self._inputs})
        derive = {name: self._sql[f"derive.{name}"] for name in self._spec.derive}
        derived = formulas.note_derived(derive, self._inputs, measured | spelt, ledger)
        for name, axis in self._tables.items():  # first of all that name a unit: the weights'
            with located(self._key(name)):
                axis.note_units(ledger, measured | derived)
        if self._rows:
            with located("points"):
                self._rows.note_units(ledger)
        for name, values in self._values.items():
            with located(self._key(name)):
                values.note_units(ledger)
        for name, each in self._uncertain.items():
            with located(f"uncertain.{name}"):
                each.note_units(ledger)
        for name, field in self._model.inputs.items():
            if not self._given & {name, *field.column.rivals}:
                note_default(ledger, name, field)
        for key, text in self._sql.items():
            with located(key):
                formulas.note_quantities(text, ledger)
        return derived

    def _axes(self, units: Units) -> Iterator[Axis]:
        if self._rows:
            with located("points"):
                yield self._rows.axis(units)
        for name in self._spec.grid:
            with located(self._key(name)):
                yield (
                    self._tables[name].axis()
                    if name in self._tables
                    else self._values[name].axis(units)
                )
        if self._uncertain:
            yield draw_axis(self._uncertain, self._spec.draws, self._spec.seed, units)
