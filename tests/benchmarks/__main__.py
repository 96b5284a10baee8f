"""`make bench`: each pair does the same work side by side, and must give the same answers."""

import os
import sys
import warnings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from . import mathematics, processes

warnings.simplefilter("ignore")
print("| Work | Ours | Other | Result | Target | |\n|---|---|---|---|---|---|", flush=True)
missed = 0
for benchmark in [*processes.BENCHMARKS, *mathematics.BENCHMARKS]:
    if not sys.argv[1:] or any(word in benchmark.__name__ for word in sys.argv[1:]):
        for row in benchmark():
            print(row, flush=True)
            missed += not row.met
sys.exit(1 if missed else 0)
