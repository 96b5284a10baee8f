"""Which model gives each numbered equation of the papers. `make docs` puts it in papers.md."""

# For each plugin: equation numbers, what they are, and the output that gives them.
EQUATIONS = {
    "redundancy": [
        ([1, 11], "Reliability", "reliability.reliability"),
        ([2, 3, 12, 13, 15, 16], "Mean life, by `k_law`", "mttf.mttf"),
        ([4, 5, 14], "Mean life by a logarithm; (5) also as `mttf_harmonic`", "mttf.mttf_log"),
        ([6, 7, 17, 20, 21], "Cost rate of running to failure", "cost_rate.cost_rate"),
        ([8, 18, 19, 22], "Left sides of the rules for n", "size_condition.left_side"),
        ([8, 18, 19, 22], "The best n", "optimal_n.optimal_n"),
        ([9, 23, 26], "Cost rate with `replace_at`", "cost_rate.cost_rate"),
        ([10, 24, 27], "Left sides of the equations for T", "age_condition.left_side"),
        ([25], "The same, times the Poisson normaliser", "age_condition.unscaled_left_side"),
        ([10, 24], "The system's hazard Q(T)", "age_condition.hazard"),
        ([10, 25], "The conditions of Theorems 1 and 3", "age_existence.holds"),
        (
            [10, 24, 25, 27],
            "The best T; for (27), with Poisson `survivors`",
            "optimal_time.optimal_time",
        ),
    ],
    "ccf_replacement": [
        ([1, 12], "The old system's mean life at each stage", "stage_life.mttf"),
        ([2], "The old system's cost rate", "stage.old_cost_rate"),
        ([3], "The new system's cost rate", "stage.new_cost_rate"),
        ([4], "The gap between them", "stage.cost_gap"),
        (
            [5, 7, 8, 9, 10],
            "The stage that meets the inequalities",
            "optimal_stage.optimal_failures",
        ),
        ([6], "The threshold S(n)", "stage.threshold"),
        ([11], "The stage's reliability", "stage_life.reliability"),
        ([13], "The new system's mean life", "stage_life.new_mttf"),
    ],
    "elasticity": [
        (
            [1, 4, 6],
            "Elasticity of reliability, at a cost in step with n",
            "reliability_gain.elasticity",
        ),
        ([2], "Unreliability", "reliability.unreliability"),
        ([3, 8], "Reliability", "reliability.reliability"),
        ([5], "The gain by the slope in n", "reliability_gain.continuous_gain"),
        ([7], "Its elasticity", "reliability.continuous_elasticity"),
        (
            [9, 17],
            "Reliability with `added` units, also from a life",
            "reliability_gain.new_reliability",
        ),
        ([10, 11, 12, 13], "The gain, and the identities that reduce it", "reliability_gain.gain"),
        ([14], "Elasticity for one more unit", "reliability.elasticity"),
        ([14], "The same with its round-off", "round_off.as_printed"),
        ([15], "Elasticity of the mean life, under any law", "mttf_gain.elasticity"),
        ([16, 18, 19], "Mean life", "mttf_gain.mttf"),
        ([20], "Mean life with `added` units", "mttf_gain.new_mttf"),
        ([21], "The gain", "mttf_gain.gain"),
        ([22], "Elasticity for one more exponential unit", "mttf.elasticity"),
        ([23, 25], "Its upper bound", "mttf.upper_bound"),
        ([24, 25], "Its lower bound", "mttf.lower_bound"),
    ],
    "two_modes": [
        ([1], "Reliability", "reliability.reliability"),
        ([2], "Mean life", "cost_rate.mttf"),
        ([3], "Cost of a cycle", "cost_rate.cycle_cost"),
        ([4], "Cost rate", "cost_rate.cost_rate"),
        ([4], "The k that minimises it", "optimal_k.k_min_cost"),
        ([5], "Slope of the cycle's cost in θ", "cost_rate.cycle_cost_slope"),
    ],
    "weighted": [
        (
            [1, 4],
            "Distribution of the capacity; unconditional at k = 0",
            "capacity_distribution.probability",
        ),
        ([2, 3], "Reliability", "reliability.reliability"),
        ([4], "Mean residual capacity", "reliability.mean_residual_capacity"),
        ([5, 9, 10, 11], "Distribution of the capacity lost", "loss_distribution.probability"),
        ([6], "Distribution of the capacity at failure", "failure_distribution.probability"),
        ([6], "Its mean", "at_failure.mean_capacity_after_failure"),
        ([7, 8], "Joint distribution at two ages", "joint_distribution.probability"),
        ([12], "Mean capacity loss", "capacity_loss.mean_capacity_loss"),
    ],
}
LAST_EQUATION = {
    "redundancy": 27,
    "ccf_replacement": 13,
    "elasticity": 25,
    "two_modes": 5,
    "weighted": 12,
}


def table(plugin):
    yield "| Equations | Quantity | Model | Output |\n|---|---|---|---|"
    for numbers, quantity, target in EQUATIONS[plugin]:
        model, output = target.split(".")
        listed = ", ".join(f"({number})" for number in numbers)
        yield f"| {listed} | {quantity} | `{plugin}.{model}` | `{output}` |"
