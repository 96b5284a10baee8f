"""The rule: no bundled model, and no output of one, comes without an independent check."""

import importlib
import pkgutil
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests import routes
from tests.cases import assert_close
from tests.generated_docs import bundled

for module in pkgutil.iter_modules(routes.__path__):
    importlib.import_module(f"tests.routes.{module.name}")
MODELS = {model.name: model for plugin in bundled() for model in plugin.models.values()}


@cache
def expected(number):
    route = routes.ROUTES[number]
    return route.outputs(**route.inputs)


@pytest.mark.parametrize(
    "number", range(len(routes.ROUTES)), ids=[route.model for route in routes.ROUTES]
)
def test_a_model_agrees_with_its_route(number):
    route = routes.ROUTES[number]
    computed = MODELS[route.model](**route.inputs)._asdict()
    for name, value in expected(number).items():
        if value is None:
            assert np.ma.is_masked(computed[name]), name
        elif MODELS[route.model].outputs[name].kind == "float":
            assert_close(computed[name], value, route.tolerance)
        else:
            assert computed[name] == value, name


def real_values(fields, given):
    """Each real input or cell as the model gets it, defaults included."""
    for field in fields:
        value = given.get(field.name, field.column.default)
        if field.kind == "float" and field.name != "k":  # k is a count, under a fixed law
            yield value
        elif field.kind == "table":
            for row in value or ():
                yield from real_values(field.table_fields, row)


@pytest.mark.parametrize("name", MODELS)
def test_every_output_has_a_route_at_inputs_that_are_not_1(name):
    model = MODELS[name]
    checked = {
        output
        for number, route in enumerate(routes.ROUTES)
        if route.model == name and 1 not in real_values(model.inputs.values(), route.inputs)
        for output, value in expected(number).items()
        if value is not None and (model.outputs[output].kind != "float" or value not in (0, 1))
    }
    assert checked == set(model.outputs), "add a route in tests/routes"


def test_no_route_uses_the_product():
    for path in [
        *Path(routes.__file__).parent.glob("*.py"),
        Path(__file__).parents[1] / "exact.py",
    ]:
        assert not re.search(r"(import|from) kofn", path.read_text(encoding="utf-8")), path
