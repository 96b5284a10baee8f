from pathlib import Path

import numpy as np
import pytest

from kofn_pipeline import InputError, Store, plot
from tests.studies import LAB, lab, scenario


def legend_texts(figure):
    legends = [*figure.legends, figure.axes[0].get_legend()]
    return [text.get_text() for legend in legends if legend for text in legend.get_texts()]


@pytest.fixture
def sweep(kofn):
    kofn.run(
        scenario(
            "n = [3, 6], k = [1, 2], time = { from = 0.01, to = 1, count = 20 }",
            "redundancy.reliability",
        )
    )


def test_lines_show_the_stored_values_on_a_fitting_scale(sweep):
    axes = plot("s", "time", "unreliability", "n", where="k = 2").axes[0]
    expected = (
        Store().sql("select unreliability from s where k = 2 and n = 6").collect().to_series()
    )
    assert axes.lines[1].get_ydata().tolist() == expected.to_list()
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "log")
    assert axes.get_xlabel() == "Age of the system (time)"
    assert plot("s", "time", "reliability", "n", where="k = 2").axes[0].get_yscale() == "linear"


def test_a_heat_map(sweep):
    image = plot("s", "time", "reliability", "n", where="k = 1", heatmap=True).axes[0].images[0]
    assert [label.get_text() for label in image.axes.get_xticklabels()][-2:] == ["0.8", "1"]
    assert image.get_array().shape == (2, 20)
    assert image.get_array()[0, -1] == pytest.approx(1 - (1 - np.exp(-1)) ** 3)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"by": "n"}, "k still varies"),
        ({}, "n, k still vary"),
        ({"by": "m"}, "no column 'm'"),
        ({"where": "k = 9"}, "no row"),
        ({"heatmap": True}, "second axis"),
        ({"output": "a.bmp"}, ".png"),
    ],
)
def test_what_cannot_be_drawn_is_explained(sweep, options, expected):
    with pytest.raises(InputError, match=expected):
        plot("s", "time", "reliability", **options)


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_labels_stay_text_in_every_format(kofn, suffix, start):
    more = "points.rows = [{ site = '$\\frac{$' }, { site = '_hidden' }]"
    kofn.run(scenario("n = [2, 3], k = 1", more=more))
    kofn("plot", "s", "--x", "n", "--y", "mttf", "--by", "site", "--output", f"p.{suffix}")
    assert Path(f"p.{suffix}").read_bytes().startswith(start)
    assert legend_texts(plot("s", "n", "mttf", "site")) == ["\\$\\frac{\\$", "_hidden"]


def test_infinity_failures_and_the_optimum_are_marked(kofn):
    kofn.run(
        scenario(
            "n = 1, k = 1, shape = [1, 2, 3, 9], unit_cost = 1, failure_cost = 4",
            "redundancy.optimal_time",
        )
    )
    figure = plot("s", "shape", "optimal_time", optimum="min")
    assert legend_texts(figure) == ["inf", "minimum"]
    assert {line.get_marker(): list(line.get_xdata()) for line in figure.axes[0].lines[1:]} == {
        "^": [1],
        "*": [3],
    }
    kofn.run(lab(5, "fails_at = 2"), *LAB, code=1)
    figure = plot("s", "x", "y")
    assert legend_texts(figure) == ["failed"]
    assert np.isnan(figure.axes[0].lines[0].get_ydata()[2])


def test_a_large_table_is_thinned_without_losing_its_extremes_or_failures(kofn):
    kofn.run(lab(300_000, "fails_at = 12345"), *LAB, code=1)
    line, failed = plot("s", "x", "y", log_y=False).axes[0].lines
    assert len(line.get_xdata()) < 4000
    assert (np.nanmin(line.get_ydata()), np.nanmax(line.get_ydata())) == (0, 299_999**2)
    assert list(failed.get_xdata()) == [12345]


def test_draws_become_a_median_and_a_band(kofn):
    more = (
        'derive.rate = "1 / life"\nuncertain.life = { distribution = "uniform", low = 1, high = 2 }'
    )
    kofn.run(scenario("n = [1, 2], k = 1", more=more))
    lines = plot("s", "n", "mttf").axes[0].lines
    assert [line.get_ydata()[0] for line in lines] == pytest.approx([1.5, 1.05, 1.95], abs=0.01)
    assert len(plot("s", "life", "mttf", "n").axes[0].lines[0].get_xdata()) == 256
