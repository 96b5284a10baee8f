import json
import tomllib

from jsonschema import Draft202012Validator

from tests.studies import ROOT


def test_it_accepts_every_shipped_scenario_and_finds_mistakes(kofn):
    schema = json.loads(kofn("schema").stdout)
    Draft202012Validator.check_schema(schema)
    validator = Draft202012Validator(schema)
    for path in [*ROOT.glob("scenarios/*.toml"), *ROOT.glob("plugins/*/grids.toml")]:
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    study = {"name": "s", "model": "redundancy.mttf", "grid": {"n": 3, "k": 2}}
    assert validator.is_valid({"study": [study]})
    for mistake in (
        {"gird": {}},
        {"name": "../s"},
        {"grid": {"n": 2.5}},
        {"grid": {"lifetime": "weibul"}},
        {"grid": {"n": {"from": 1}}},
    ):
        assert not validator.is_valid({"study": [study | mistake]})
