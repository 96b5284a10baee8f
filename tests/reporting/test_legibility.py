"""Pictures, terminals and documents that a person can read."""

import io
import warnings

import click
import numpy as np
import polars as pl
import pytest
from matplotlib import font_manager
from matplotlib.collections import PolyCollection, QuadMesh

from kofn_pipeline import evaluate, load_models, plot
from kofn_pipeline.cli import kofn as command_line
from tests.studies import scenario

DRAWN = {"rate": {"distribution": "lognormal", "median": 0.1, "error_factor": 3}}
PUMPS = {"k": 3, "shape": 2.5, "unit_cost": 12, "failure_cost": 400, "replace_at": range(1, 16)}


def axes_of(figure):
    figure.draw_without_rendering()
    return figure.axes[0]


def test_a_probability_near_one_has_no_offset():
    frame = evaluate("redundancy.reliability", n=3, k=2, rate=1e-6, time=range(1, 100))
    axis = axes_of(plot(frame, "time", "reliability")).yaxis
    assert axis.get_offset_text().get_text() == ""
    assert any(tick.get_text().startswith("0.9999999") for tick in axis.get_ticklabels())


def test_scattered_points_fill_their_heat_map():
    x, y = np.random.default_rng(0).uniform(size=(2, 400))
    frame = pl.DataFrame({"a": x, "b": y, "sum": x + y})
    axes = axes_of(plot(frame, "a", "sum", "b", heatmap=True))
    (cells,) = (each.get_array() for each in axes.collections if isinstance(each, QuadMesh))
    assert cells.count() > 0.95 * cells.size
    assert cells[0, 0] < 0.2 < 1.8 < cells[-1, -1]


def test_many_bands_become_bars_and_the_star_is_at_the_best_mean():
    frame = evaluate("redundancy.cost_rate", PUMPS, n=[4, 5, 6], uncertain=DRAWN, draws=64)
    axes = axes_of(plot(frame, "replace_at", "cost_rate", "n", optimum="min"))
    assert not any(isinstance(each, PolyCollection) for each in axes.collections)
    stars = [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "*"]
    summary = frame.group_by("n", "replace_at").agg(
        mean=pl.mean("cost_rate"), median=pl.median("cost_rate")
    )
    best = {
        by: summary.sort(by).unique("n", keep="first").sort("n")["replace_at"].to_list()
        for by in ("mean", "median")
    }
    assert stars == best["mean"] != best["median"]


def test_single_draws_are_neither_joined_nor_starred(kofn, caplog):
    uniform = '{ distribution = "uniform", low = 1, high = 3 }'
    kofn.run(
        scenario("n = 3, k = 2", more=f"uncertain = {{ rate = {uniform}, shape = {uniform} }}")
    )
    (line,) = axes_of(plot("s", "rate", "mttf", optimum="max")).lines
    assert line.get_linestyle() == "None"


def test_a_target_and_the_models_bands(kofn):
    kofn.run(
        scenario(
            "n = 1, k = 1, rate = 1e-6, mttr = 8, test_interval = [300, 9e4]", "proof_test.pfd"
        )
    )
    axes = axes_of(plot("s", "test_interval", "pfd_avg", target=2e-3, log_y=True))
    assert {text.get_text() for text in axes.texts} == {"target 0.002", "SIL 1", "SIL 2", "SIL 3"}


def test_an_installed_font_serves_for_cjk_labels():
    if not any("CJK" in path for path in font_manager.findSystemFonts()):
        pytest.skip("no CJK font is installed")
    frame = pl.DataFrame({"站": ["北京", "東京"], "y": [1.0, 2.0], "種類": "泵"})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plot(frame, "站", "y", "種類").savefig(io.BytesIO())


def commands(group, *path):
    yield path
    for name in group.list_commands(click.Context(group)) if hasattr(group, "commands") else ():
        yield from commands(group.commands[name], *path, name)


def test_tables_and_help_fit_80_columns(kofn, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    kofn.run(scenario("n = [3, 4], k = 2", more='sensitivity = "mttf"'))
    asked = [(*path, "--help") for path in commands(command_line)]
    asked += [("models", name) for name in load_models()]
    asked += [
        ("models",),
        ("plugins", "list"),
        ("tables",),
        ("runs",),
        ("query", "select * from s"),
    ]
    asked += [("eval", "redundancy.mttf", "n=3,4", "k=2", "mtbf=5y", "--sensitivity", "mttf")]
    for arguments in asked:
        assert max(map(len, kofn(*arguments).stdout.splitlines())) <= 80, arguments
    shown = kofn("query", "select * from s").stdout
    assert all(word in shown for word in ("0.833333", "1.08333", "sensitivity_shape", "error"))


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("markdown", r"| a\|b \*c\* &lt;i&gt; x_y 5% \\ | 3 |"),
        (
            "latex",
            r"a\textbar{}b {*}c{*} \textless{}i\textgreater{} x\_y 5\% \textbackslash{} & 3 \\",
        ),
    ],
)
def test_text_is_escaped_in_a_document(kofn, form, expected):
    kofn.run(scenario('n = 3, k = 2, mtbf = "6 y"'))
    query = r"select 'a|b *c* <i> x_y 5% \' as label, n from s"
    assert expected in kofn("query", query, "--format", form).stdout.splitlines()
    assert "mttf (y)" in kofn("query", "select mttf from s", "--format", form).stdout
    for command in "tables", "runs", "models", "verify":
        assert kofn(command, "--format", form).stdout.startswith(("| ", r"\begin{tabular}"))
