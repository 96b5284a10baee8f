"""The library, as it is used from a notebook."""

import inspect
import json
import pydoc
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats

from kofn_pipeline import InputError, Store, evaluate, load_models, plot
from tests.studies import ROOT, scenario


def test_the_example_notebook_runs():
    names = {}
    for cell in json.loads((ROOT / "examples/pumps.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["best"].select("n", "replace_at").row(0) == (6, approx(5.78104, abs=5e-6))
    assert Path("pumps.png").exists()


def test_pandas_frames_and_series_are_taken():
    fleet = pd.DataFrame({"weight": [100, 100], "FOR": 0.1, "count": pd.array([1, None], "Int64")})
    load = pd.Series([150.0], name="load").to_frame()
    found = evaluate(
        "adequacy.loss_of_load", components=fleet, load=load, peak=pd.Series([150, 90])
    )
    assert found["lole"].to_list() == approx([0.19, 0.01])
    model = load_models("redundancy")["redundancy.mttf"]
    assert model(n=pd.Series([1, 2]), k=1, rate=2).mttf.tolist() == approx([0.5, 0.75])


def test_a_frozen_distribution_is_drawn_from():
    rates = evaluate("redundancy.mttf", n=1, k=1, uncertain={"rate": stats.gamma(3, scale=2)})[
        "rate"
    ]
    assert (rates.mean(), rates.var()) == approx((6, 12), rel=0.05)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.norm(1, 2), "stays within"),
        (stats.poisson(3), "continuous"),
        (stats.gamma, "parameters"),
    ],
)
def test_one_that_does_not_fit_is_refused(law, message):
    with pytest.raises(InputError, match=message):
        evaluate("redundancy.mttf", n=1, k=1, uncertain={"rate": law})


def test_a_models_signature_and_help():
    model = load_models("proof_test")["proof_test.pfd"]
    parameters = inspect.signature(model).parameters
    assert list(parameters) == list(model.inputs)
    assert (parameters["beta"].default, parameters["rate"].annotation) == (0, "rate")
    assert parameters["n"].default is inspect.Parameter.empty
    assert all(text in pydoc.render_doc(model) for text in ("test_interval (time)", "default 0"))
    assert "<table>" in model._repr_html_()


def test_a_frame_is_plotted_into_the_users_axes_and_shows_inline():
    frame = pd.DataFrame({"n": [1, 2, 1, 2], "k": [1, 1, 2, 2], "y": [5.0, 6, 7, 8]})
    figure = Figure()
    unused, axes = figure.subplots(2)
    assert plot(frame, x="n", y="y", by="k", ax=axes) is figure
    assert [line.get_ydata().tolist() for line in axes.lines] == [[5, 6], [7, 8]]
    assert not unused.lines
    assert plot(frame, x="n", y="y", where="k = 1")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="k still varies"):
        plot(frame, x="n", y="y")


def test_a_store_shows_its_studies(kofn):
    assert "results" in Store()._repr_html_()
    kofn.run(scenario("n = 3, k = 2"))
    assert "redundancy.mttf" in Store()._repr_html_()
