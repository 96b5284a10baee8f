import numpy as np
import pytest

from kofn_pipeline import InputError, Store, evaluate
from tests.studies import scenario


def drawn(law, **options):
    found = evaluate(
        "redundancy.mttf", n=1, k=1, uncertain={"rate": law}, **{"draws": 4096} | options
    )
    return found["rate"].to_numpy()


@pytest.mark.parametrize(
    ("law", "share", "quantile"),
    [
        ({"distribution": "uniform", "low": 0, "high": 4}, 0.25, 1),
        ({"distribution": "loguniform", "low": 1e-6, "high": 1e-2}, 0.25, 1e-5),
        ({"distribution": "triangular", "low": 1, "mode": 2, "high": 5}, 0.25, 2),
        ({"distribution": "normal", "mean": 10, "sd": 1, "truncate": [0, np.inf]}, 0.975, 11.95996),
        ({"distribution": "normal", "mean": 0, "sd": 1, "truncate": [10, 99]}, 0.5, 10.0684),
        ({"distribution": "lognormal", "median": 2, "error_factor": 3}, 0.95, 6),
        (
            {"distribution": "lognormal", "median": 2, "error_factor": 3, "truncate": [0, 2]},
            0.1,
            2 / 3,
        ),
        ({"distribution": "beta", "alpha": 2, "beta": 1}, 0.25, 0.5),
    ],
)
def test_each_distribution_has_its_quantiles(law, share, quantile):
    assert np.quantile(drawn(law), share) == pytest.approx(quantile, rel=3e-3)


def test_the_seed_decides_the_draws():
    law = {"distribution": "uniform", "low": 1, "high": 2}
    assert drawn(law, draws=10, seed=1).tolist() == drawn(law, draws=100, seed=1)[:10].tolist()
    assert not set(drawn(law, draws=10, seed=1)) & set(drawn(law, draws=10, seed=2))


def test_every_design_meets_the_same_independent_draws_on_any_workers(kofn):
    more = """draws = 1024
        derive.rate = "1 / scale"
        uncertain.scale = { distribution = "uniform", low = 1, high = 2 }
        uncertain.shape = { distribution = "uniform", low = 1, high = 2 }"""
    for workers in (1, 7):
        kofn.run(scenario("n = [2, 3, 4], k = 1", more=more), "--force", "--workers", workers)
    table = Store().scan("s").collect()
    assert table.equals(Store().scan("s", 1).collect())
    assert table["draw"].to_list() == [*range(1024)] * 3
    assert table["draw", "rate", "shape"].n_unique() == 1024
    assert abs(np.corrcoef(table["scale"], table["shape"])[0, 1]) < 0.01


@pytest.mark.parametrize(
    ("uncertain", "expected"),
    [
        ({"rate": {"distribution": "normal", "mean": 100, "sd": 1}}, r"Add truncate = \[0, inf\]"),
        ({"rate": {"distribution": "uniform", "low": 2, "high": 1}}, "low < high"),
        (
            {"rate": {"distribution": "uniform", "low": 1, "high": 2, "truncate": [3, 4]}},
            "leaves nothing",
        ),
        ({"rate": {"distribution": "lognormal", "mean": 1, "sd": 2}}, "takes median, error_factor"),
        ({"rate": {"distribution": "gauss"}}, "'normal'"),
        ({"lifetime": {"distribution": "uniform", "low": 1, "high": 2}}, "only real inputs"),
        ({"k": {"distribution": "uniform", "low": 1, "high": 2}}, "given twice"),
    ],
)
def test_a_faulty_distribution(uncertain, expected):
    with pytest.raises(InputError, match=expected):
        evaluate("redundancy.mttf", n=3, k=1, uncertain=uncertain)
