"""Reddy's two tables."""

from pathlib import Path

from kofn_pipeline import Erratum, Paper, PrintedTable

HERE = Path(__file__).parent

PAPER = Paper(
    citation="D. Reddy, “Optimal Reliability Systems - Common Cause Failures” (2015)",
    scenario=HERE / "grids.toml",
    tables=[
        PrintedTable(
            name="Table 1",
            title="The threshold S(n) by number of failures and common-cause rate",
            printed=HERE / "printed/table1.csv",
            keys=["failures", "ccf_rate"],
            across="ccf_rate",
            query="select * from reddy_stage",
            headings={"failures": "n", "ccf_rate": "λ0"},
            decimals=2,
            readings=[
                "λn = 1.1^(n − 1), and the new system's mean life is 1/(1 + λ0). Equation (13) "
                "prints 1/λ0, which would be infinite in the first column.",
                "The table uses 1 − exp(−r) where (3) and (6) have 1 + exp(−r). With the plus sign "
                "every value is 3.6% lower.",
                "The table has two decimals, and drops trailing zeros.",
            ],
            errata=[
                Erratum(
                    at={"failures": failures, "ccf_rate": ccf_rate},
                    column="threshold",
                    corrected=corrected,
                    reason="The readings that fit the other 73 cells give this by equation (6).",
                )
                for failures, ccf_rate, corrected in [
                    (3, 0.4, "1.734"),
                    (4, 0.6, "1.999"),
                    (6, 0.1, "2.996"),
                    (8, 0.4, "3.377"),
                ]
            ],
        ),
        PrintedTable(
            name="Table 2",
            title="The optimal n*, by cost ratio and common-cause rate",
            printed=HERE / "printed/table2.csv",
            keys=["cost_ratio", "ccf_rate"],
            across="ccf_rate",
            query=(
                "select cost_ratio, ccf_rate, optimal_failures - 1 as optimal_failures "
                "from reddy_optimal_stage"
            ),
            headings={"cost_ratio": "CN/Co", "ccf_rate": "λ0"},
            readings=[
                "The table gives the last n with S(n) below the cost ratio, which is one less than "
                "the theorem's n*. The readings of Table 1 apply too."
            ],
            errata=[
                Erratum(
                    at={"cost_ratio": 2.0, "ccf_rate": 0.6},
                    column="optimal_failures",
                    corrected="4",
                    reason="It follows from Table 1's 2.01 for S(4), which is in fact below 2.",
                ),
                Erratum(
                    at={"cost_ratio": 3.0, "ccf_rate": 0.1},
                    column="optimal_failures",
                    corrected="6",
                    reason="It follows from Table 1's 3.02 for S(6), which is in fact below 3.",
                ),
            ],
        ),
    ],
)
