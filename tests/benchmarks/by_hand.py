"""What one would write instead of a scenario: one thread, NumPy, SciPy and Polars."""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy import special

SIZES, NEEDED, SHAPE = np.arange(10, 110), np.arange(1, 11), 1.5


def columns(n, k, time):
    hazard = time**SHAPE
    alive, failed = np.exp(-hazard), -np.expm1(-hazard)
    reliability = special.betainc(k, n - k + 1, alive)
    log_density = -k * hazard + special.xlogy(n - k, failed) - special.betaln(k, n - k + 1)
    return {
        "reliability": reliability,
        "unreliability": special.betainc(n - k + 1, k, failed),
        "hazard": np.exp(log_density) * SHAPE * hazard / time / reliability,
    }


def sweep(folder, ages):
    times = np.arange(1, ages + 1) * 3 / ages
    total = len(SIZES) * len(NEEDED) * ages
    for start in range(0, total, 250_000):
        index = np.arange(start, min(start + 250_000, total))
        n, k, time = (
            SIZES[index // (ages * len(NEEDED))],
            NEEDED[index // ages % len(NEEDED)],
            times[index % ages],
        )
        frame = pl.DataFrame({"n": n, "k": k.astype(float), "time": time, **columns(n, k, time)})
        nothing = pl.lit(None, pl.String)
        frame.with_columns(
            shape=SHAPE,
            k_law=pl.lit("fixed"),
            k_theta=pl.lit(None, pl.Float64),
            unit_reliability=pl.lit(None, pl.Float64),
            k_table=nothing,
            lifetime=pl.lit("weibull"),
            rate=1.0,
            error=nothing,
        ).write_parquet(folder / f"{start:012d}.parquet", compression="snappy")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    sweep(Path(sys.argv[1]), int(sys.argv[2]))
