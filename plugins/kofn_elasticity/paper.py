"""The table and the figures of Rushdi and Alsulami. Their Figure 4 is a state diagram."""

from pathlib import Path

from kofn_pipeline import Panel, Paper, PaperFigure, PrintedTable

HERE = Path(__file__).parent
_UNITS = "Units installed, n"
_OF_RELIABILITY = "Cost elasticity of reliability"


def _cost_and_reliability(query: str, **further: str) -> list[Panel]:
    return [
        Panel(
            query=query,
            x="n",
            y={"unreliability": "1 − R"},
            x_label=_UNITS,
            y_label="Unreliability",
            log_y=True,
        ),
        Panel(
            query=query,
            x="n",
            y={"elasticity": "One more unit (14)", **further},
            x_label=_UNITS,
            y_label=_OF_RELIABILITY,
            log_y=True,
        ),
    ]


def _mean_life(where: str, x: str, x_label: str) -> list[Panel]:
    query = f"""
        select n, k, elasticity, 100 * (upper_bound / elasticity - 1) as above,
               case when k > 1 then 100 * (lower_bound / elasticity - 1) end as below
        from rushdi_mttf where {where}
    """
    bounds = {"above": "Upper bound"} | ({} if where == "k = 1" else {"below": "Lower bound"})
    return [
        Panel(
            query=query,
            x=x,
            y={"elasticity": "(22)"},
            x_label=x_label,
            y_label="Cost elasticity of MTTF",
        ),
        Panel(
            query=query, x=x, y=bounds, x_label=x_label, y_label="Distance of the bounds (25), %"
        ),
    ]


PAPER = Paper(
    citation=(
        "A. M. Rushdi and A. E. Alsulami, “Cost Elasticities of Reliability and MTTF for "
        "k-out-of-n Systems”"
    ),
    scenario=HERE / "grids.toml",
    tables=[
        PrintedTable(
            name="Table 1",
            title="Cost elasticity of the mean life, as exact fractions",
            printed=HERE / "printed/table1.csv",
            keys=["k", "n"],
            across="n",
            query="select * from rushdi_mttf where n <= 6",
        )
    ],
    figures=[
        PaperFigure(
            name="Figure 1",
            caption="A parallel system of units with reliability 0.9.",
            panels=_cost_and_reliability(
                "select * from rushdi_parallel", continuous_elasticity="Continuous limit (7)"
            ),
        ),
        PaperFigure(
            name="Figure 2",
            caption="A 50-out-of-n system of units with reliability 0.8.",
            panels=_cost_and_reliability(
                "select * from rushdi_reliability where unit_reliability = 0.8"
            ),
        ),
        PaperFigure(
            name="Figure 3",
            caption=(
                "A 50-out-of-n system of units with reliability 0.99. In the last panel, formula "
                "(14) in floating point stalls at its round-off and turns negative, while the "
                "stable form goes on down."
            ),
            panels=[
                *_cost_and_reliability(
                    "select * from rushdi_reliability where unit_reliability = 0.99"
                ),
                Panel(
                    query="""
                        select n, elasticity, abs(as_printed) as size,
                               case when as_printed < 0 then -as_printed end as negative
                        from rushdi_reliability join rushdi_round_off using (unit_reliability, k, n)
                    """,
                    x="n",
                    y={
                        "elasticity": "Stable form",
                        "size": "Size of (14) in floating point",
                        "negative": "Where (14) is negative",
                    },
                    x_label=_UNITS,
                    y_label=_OF_RELIABILITY,
                    log_y=True,
                ),
            ],
        ),
        PaperFigure(
            name="Figure 5", caption="A parallel system.", panels=_mean_life("k = 1", "n", _UNITS)
        ),
        PaperFigure(
            name="Figure 6",
            caption="A 50-out-of-n system.",
            panels=_mean_life("k = 50", "n", _UNITS),
        ),
        PaperFigure(
            name="Figure 7",
            caption="A k-out-of-100 system.",
            panels=_mean_life("n = 100", "k", "Units that must work, k"),
        ),
    ],
    notes=[
        "The paper takes the cancellation in (14) to be unavoidable. It is not: the gain from one "
        "more unit is a single positive term.",
        "The figures' ranges and logarithmic axes, and the panels of the bounds, are ours.",
    ],
)
