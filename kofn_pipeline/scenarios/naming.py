"""Refusing a study whose names are misspelt, doubled or taken."""

from collections.abc import Collection, Sequence

from .. import sql
from ..errors import InputError, log, nearest, suggest
from ..models.declaration import RESERVED, Model
from .schema import StudySpec


def refuse_unused(
    spec: StudySpec, model: Model, inputs: Collection[str], used: Collection[str]
) -> None:
    """`inputs` are the model's and the spellings in use; `used`, the names in SQL and in cells."""
    spellings = {name: each for each in model.spellings for name in each.names}
    for name in [*spec.grid, *spec.uncertain]:
        if name in inputs or name in used:
            continue
        if name in spellings:
            target = spellings[name].target.name
            raise InputError(
                f"{name} stands for {target}, which is given already. Keep one of them."
            )
        if name in StudySpec.model_fields and not nearest(name, model.inputs, cutoff=0.8):
            raise InputError(
                f"{name!r} is a key of the study, and not an input of {model.name}. "
                "In a scenario, move it above the study's first [study.…] section."
            )
        raise InputError(
            f"{name!r} is not an input of {model.name}, and no `derive` or `where` uses it. "
            + suggest(name, [*model.inputs, *spellings])
        )
    # A derived column may be a label, but not a misspelt input that would keep its default.
    unset = model.inputs.keys() - {*spec.grid, *spec.derive, *spec.uncertain}
    unset -= {spellings[name].target.name for name in inputs if name in spellings}
    for name in spec.derive.keys() - {*inputs, *used}:
        meant = nearest(name, unset, cutoff=0.75)
        if meant and name in meant.split("_"):  # a word of its own, such as `discount`
            log.warning("derive.%s is kept as a label. Did you mean the input %r?", name, meant)
        elif meant:
            raise InputError(
                f"derive.{name} is not an input of {model.name}. Did you mean {meant!r}? "
                "If it is a label, give it a more distinct name."
            )


def derived_from(name: str, spec: StudySpec) -> set[str]:
    """That column, and all that `derive` makes from it."""
    made = {name}
    for derived, text in spec.derive.items():
        if sql.names_in(text) & made:
            made.add(derived)
    return made


def warn_of_double_use(
    spec: StudySpec, model: Model, given: Collection[str], inputs: Collection[str]
) -> None:
    """A study that is older than an input may have a variable of that name, to stand in for it."""
    for name in (n for n, field in model.inputs.items() if field.column.added_later and n in given):
        for other in sorted(derived_from(name, spec).intersection(inputs) - {name}):
            log.warning(
                "%s is an input of %s, and %s is derived from it too. If it should count only "
                "there, give the variable another name.", name, model.name, other,
            )  # fmt: skip


def check_columns(names: Sequence[str], spec: StudySpec, model: Model) -> None:
    """`names` are all the columns that the study gives."""
    taken = {name.casefold(): name for name in [*model.outputs, *RESERVED]}
    if spec.uncertain:
        del taken["draw"]
    inputs = {name.casefold() for name in model.inputs}
    seen: set[str] = set()
    for name in names:
        if name == "*" or (name.startswith("^") and name.endswith("$")):
            raise InputError(
                f"queries would take the column name {name!r} for a pattern. Rename it."
            )
        is_input = name in model.inputs
        folded = name if is_input else name.casefold()
        if folded in seen or (not is_input and folded in inputs):
            raise InputError(
                f"{name!r} is given twice. Keep it in one of points, grid, derive and uncertain."
            )
        if not is_input and folded in taken:
            raise InputError(
                f"the results have a column {taken[folded]!r} of their own. Rename {name!r}."
            )
        if name in spec.derive and is_input and model.inputs[name].kind == "table":
            raise InputError(f"{name} is a table and cannot be derived. Give it in the grid.")
        seen.add(folded)
