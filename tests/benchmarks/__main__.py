"""`make bench`: each pair does the same work side by side, and must give the same answers."""

import compileall
import os
import sys
import warnings
from pathlib import Path
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from . import (
    adequacy,
    choices,
    diagrams,
    first_release,
    life_data,
    mathematics,
    practice,
    processes,
    reports,
    scale,
    units,
)

# As an installed package would be, whatever the environment says about bytecode.
for folder in ("kofn_pipeline", "plugins"):
    compileall.compile_dir(Path(__file__).parents[2] / folder, quiet=1)
warnings.simplefilter("ignore")
print(
    "| Work | Threads | Ours | Other | Result | Target | |\n|---|---|---|---|---|---|---|",
    flush=True,
)
missed = 0
modules = (
    processes,
    scale,
    units,
    choices,
    reports,
    life_data,
    diagrams,
    adequacy,
    practice,
    mathematics,
    first_release,
)
for benchmark in (benchmark for module in modules for benchmark in module.BENCHMARKS):
    if not sys.argv[1:] or any(word in benchmark.__name__ for word in sys.argv[1:]):
        # Dask leaves a setting of the allocator behind, which would slow every later process.
        with patch.dict(os.environ):
            for row in benchmark():
                print(row, flush=True)
                missed += not row.met
sys.exit(1 if missed else 0)
