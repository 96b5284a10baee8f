"""The two tables and the figure of Yun, Kim and Chattopadhyay."""

from pathlib import Path

from kofn_pipeline import Erratum, Panel, Paper, PaperFigure, PrintedTable

HERE = Path(__file__).parent
_PARAMETERS = (
    "The paper states no parameters. Rate 0.1, C1 = 1, C2 = 0.1 and C3 = 10 rebuild both tables. "
    "Table 1 fixes only p·C2 + q·C3 = 3.07, so this split is one of many."
)
_CURVE = "select * from yun_cost_rate"

PAPER = Paper(
    citation=(
        "W. Y. Yun, G. R. Kim and G. Chattopadhyay, “An Economic Design of a k-out-of-n System”"
    ),
    scenario=HERE / "grids.toml",
    tables=[
        PrintedTable(
            name="Table 1",
            title="Mean life, cycle cost and cost rate for n = 20 and p = 0.7",
            printed=HERE / "printed/table1.csv",
            keys=["k"],
            query=_CURVE,
            headings={"mttf": "Sd(k)", "cycle_cost": "Sc(k)", "cost_rate": "Ck"},
            readings=[_PARAMETERS],
            errata=[
                Erratum(
                    at={"k": 10},
                    column="cycle_cost",
                    corrected="44.6836",
                    reason="The parameters that fit the other 19 rows give this by (3).",
                ),
                Erratum(
                    at={"k": 13},
                    column="mttf",
                    corrected="21.1386",
                    reason="The rate that fits the other 19 rows gives this by (2).",
                ),
            ],
        ),
        PrintedTable(
            name="Table 2",
            title="The k with the longest life (Sd) and with the least cost rate (Ck)",
            printed=HERE / "printed/table2.csv",
            keys=["n", "p_open"],
            across="p_open",
            query=(
                "select n, p_open, k_max_mttf_ties as k_max_mttf, k_min_cost_ties as k_min_cost "
                "from yun_optimal_k"
            ),
            headings={"p_open": "p", "k_max_mttf": "Sd", "k_min_cost": "Ck"},
            readings=["The parameters are those of Table 1."],
        ),
    ],
    figures=[
        PaperFigure(
            name="Figure 1",
            caption="For n = 20 and p = 0.7, life is longest and the cost rate least at k = 14.",
            panels=[
                Panel(
                    query=_CURVE,
                    x="k",
                    y={"mttf": "Mean life Sd(k)", "cycle_cost": "Cycle cost Sc(k)"},
                    x_label="Units that must close, k",
                    y_label="Time, or cost",
                ),
                Panel(
                    query=_CURVE,
                    x="k",
                    y={"cost_rate": "Cost rate"},
                    x_label="Units that must close, k",
                    y_label="Cost rate Ck",
                ),
            ],
        )
    ],
    notes=[
        "The denominator of (4) has p^i where p^k belongs, and (5) has a stray factor λ.",
        "The optimal k does depend on θ = C3/C2, against the paper's claim: with n = 100, p = 0.1, "
        "C1 = 10 and C2 = 0.1 it is 13 at θ = 0.01 and 12 at θ = 1.",
    ],
)
