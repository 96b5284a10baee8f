from pathlib import Path

import pytest

from tests.studies import scenario

GOOD = "n = 3, k = 2"


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ({"model": "redundancy.mtff"}, "Did you mean 'redundancy.mttf'?"),
        ({"model": "redundncy.mttf"}, "Did you mean 'redundancy.mttf'?"),
        ({"grid": "n = 3, k = 2, shap = 2"}, "Did you mean 'shape'?"),
        ({"more": 'wher = "n > 1"'}, "Did you mean 'where'?"),
        ({"more": 'derive.rat = "2"'}, "Did you mean 'rate'?"),
        (
            {"grid": "n = { form = 1, to = 3 }, k = 1"},
            "grid.n: unknown key 'form'. Did you mean 'from'?",
        ),
        ({"grid": f'{GOOD}, lifetime = "weibul"'}, "Did you mean 'weibull'?"),
        (
            {"grid": f"{GOOD}, p_open = 1.2, time = 1", "model": "two_modes.reliability"},
            "grid.p_open",
        ),
        ({"grid": "n = 2.5, k = 1"}, "grid.n: n must be a whole number"),
        ({"grid": "n = { from = 1, to = 9, step = 0.5 }, k = 1"}, "not 1.5"),
        ({"grid": "n = true, k = 1"}, "not True"),
        ({"grid": "n = [[3]], k = 1"}, "grid.n"),
        ({"grid": f"{GOOD}, rate = nan"}, "grid.rate"),
        ({"grid": f"{GOOD}, rate = inf"}, "grid.rate"),
        ({"grid": f"{GOOD}, rate = {{ from = 1, to = nan }}"}, "grid.rate"),
        ({"grid": "n = { from = 5, to = 3 }, k = 1"}, "is empty"),
        ({"grid": "n = { from = 1, to = 3, step = 0 }, k = 1"}, "is empty"),
        ({"grid": "n = [], k = 1"}, "is empty"),
        ({"grid": "k = 1"}, "needs a value for n"),
        ({"grid": "n = 3"}, "give k"),
        ({"grid": "n = 3, k = 1.5"}, "a fixed k must be a whole number"),
        ({"grid": "n = 3, k = 4"}, "k cannot exceed n"),
        ({"grid": "n = { from = 1, to = 1e300 }, k = 1"}, "10^10"),
        ({"grid": "n = { from = 1, to = 200_000 }, k = { from = 1, to = 200_000 }"}, "10^10"),
        ({"grid": "n = = 3"}, "line 4"),
        ({"more": 'where = "n > 5"'}, "rejects them all"),
        ({"more": 'where = "m > 5"'}, "where: "),
        ({"more": 'where = "n + 1"'}, "not a condition"),
        ({"more": 'where = "n > avg(n)"'}, "that row alone"),
        ({"more": 'derive.rate = "sum(n)"'}, "that row alone"),
        ({"more": 'derive.rate = "k - n"'}, "derive.rate: rate must be"),
        ({"more": 'derive.n = "4"'}, "given twice"),
        ({"more": 'derive.mttf_log = "4"'}, "Rename 'mttf_log'"),
        ({"more": 'points = "missing.csv"'}, "missing.csv"),
        (
            {"grid": "k = 3", "more": "points.rows = [{ n = 3 }, { n = 2 }]"},
            "row 2 is valid in no combination",
        ),
        ({"more": f'derive.rate = "{"n + " * 20_000}1"'}, "1,000 operators"),
        ({"more": "draws = 5"}, "uncertain"),
        ({"name": "../outside"}, "cannot name a table"),
        ({"name": "a\\n"}, "cannot name a table"),
        (
            {"more": '[[study]]\nname = "S"\nmodel = "redundancy.mttf"\ngrid = { n = 1, k = 1 }'},
            "letter case",
        ),
        ({"more": '[requires]\nredundancy = ">=99"'}, "needs redundancy >=99"),
        ({"more": '[requires]\nredundancy = "one"'}, "not a version requirement"),
        ({"more": '[requires]\nabsent = ">=1"'}, "no plugin 'absent'"),
    ],
)
def test_it_is_explained_before_any_work(kofn, study, expected):
    good = scenario(GOOD, name="good", path="good.toml")
    message = kofn.error("run", good, scenario(**{"grid": GOOD} | study))
    assert "s.toml" in message
    assert expected in message
    assert not Path("results").exists()


def test_a_name_cannot_differ_from_a_stored_one_by_case_alone(kofn):
    kofn.run(scenario(GOOD, more='[requires]\nredundancy = ">=1"'))
    assert "letter case" in kofn.error("run", scenario(GOOD, name="S"))


@pytest.mark.parametrize(
    "content", [b"", b"\x00\x01\xff", b"[study]\nname = 1", b"study = [1]", b"a = " + b"[" * 5000]
)
def test_a_file_that_is_no_scenario(kofn, content):
    Path("s.toml").write_bytes(content)
    assert "s.toml: " in kofn.error("run", "s.toml")
