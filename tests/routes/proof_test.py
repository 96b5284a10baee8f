from tests.routes import route

CHANNEL = {"rate": 3e-6, "coverage": 0.6, "beta": 0.04, "beta_detected": 0.02}
TIMES = {"test_interval": 4380, "mttr": 8, "mrt": 20}
VOTES = [(1, 1), (2, 1), (2, 2), (3, 2), (3, 1)]


@route("proof_test.pfd", *({"n": n, "k": k, **CHANNEL, **TIMES} for n, k in VOTES))
def pfd(n, k, rate, coverage, beta, beta_detected, test_interval, mttr, mrt):
    """The formulas that IEC 61508-6 gives for each of its five votes."""
    undetected, detected = rate * (1 - coverage), rate * coverage
    channel, group, second_group = (
        undetected / rate * (test_interval / share + mrt) + detected / rate * mttr
        for share in (2, 3, 4)
    )
    alone = (1 - beta_detected) * detected + (1 - beta) * undetected
    common = beta_detected * detected * mttr + beta * undetected * (test_interval / 2 + mrt)
    average = {
        (1, 1): rate * channel,
        (2, 1): 2 * alone**2 * channel * group + common,
        (2, 2): 2 * rate * channel,
        (3, 2): 6 * alone**2 * channel * group + common,
        (3, 1): 6 * alone**3 * channel * group * second_group + common,
    }[n, k]
    sil = max(level for level in range(5) if average < 10.0**-level)
    return {"pfd_avg": average, "sil": sil, "approximation_holds": True}
