"""`make mutants`: do the tests notice a seeded sample of faults?

Cosmic Ray makes the faults. Each is put into a copy of the source, and the tests of that part
are run on the copy. It prints every survivor, and the score.
"""

import argparse
import difflib
import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

from tests.studies import ROOT

PARTS = ["plugins", "kofn_pipeline/numerics", "kofn_pipeline/store"]
# The slips that people make. Most other operators, such as << for +, only raise a TypeError.
OPERATORS = [
    *("AddNot", "NumberReplacer", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd", "ZeroIterationForLoop"),
    *("ReplaceUnaryOperator_Delete_USub", "ReplaceUnaryOperator_Delete_Invert"),
    *(f"ReplaceBinaryOperator_{pair}" for pair in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul")),
    *(f"ReplaceBinaryOperator_{pair}" for pair in ("BitAnd_BitOr", "BitOr_BitAnd")),
    *(f"ReplaceComparisonOperator_{pair}" for pair in ("Lt_GtE", "Gt_LtE", "LtE_Lt", "GtE_Gt")),
    "ReplaceComparisonOperator_Eq_NotEq",
]
SECONDS = 150  # a mutant that takes longer has made a loop endless


def every_mutant(root):
    for path in sorted(path for part in PARTS for path in (root / part).rglob("*.py")):
        if path.name != "paper.py":  # its prose and plots compute nothing
            nodes = list(ast_nodes(get_ast(path.read_text(encoding="utf-8"))))
            for name in OPERATORS:
                operator = plugins.get_operator(f"core/{name}")()
                count = sum(len(list(operator.mutation_positions(node))) for node in nodes)
                yield from ((path, operator, occurrence) for occurrence in range(count))


def tests_of(path):
    if path.parent.name == "store":
        return [["tests/store", "tests/engine/test_reuse.py"], ["tests/engine", "tests/cli"]]
    if path.parent.name == "numerics":
        return [["tests/numerics", "tests/plugins/test_every_output.py"], ["tests/plugins"]]
    plugin = path.parent.name.removeprefix("kofn_")
    return [
        ["tests/plugins", "-k", plugin],
        ["tests/plugins", "tests/testing", "tests/reproduction"],
    ]


def passes(root, arguments):
    environment = {
        "PYTHONPATH": f"{root}{os.pathsep}{root / 'plugins'}",
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    command = [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", *arguments]
    try:
        done = subprocess.run(
            command, cwd=root, env=os.environ | environment, capture_output=True, timeout=SECONDS
        )
    except subprocess.TimeoutExpired:
        return False
    return done.returncode == 0


def main(root, count, seed):
    for folder in ("kofn_pipeline", "plugins", "tests", "scenarios"):
        shutil.copytree(ROOT / folder, root / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", root)
    sample = random.Random(seed).sample(list(every_mutant(root)), count)
    for tests in {tuple(tests) for path, *_ in sample for tests in tests_of(path)}:
        assert passes(root, tests), f"{tests} must pass before any fault is put in"
    killed = 0
    for number, (path, operator, occurrence) in enumerate(sample, 1):
        original = path.read_text(encoding="utf-8")
        mutated = mutate_code(original, operator, occurrence)
        path.write_text(mutated, encoding="utf-8")
        survives = all(passes(root, tests) for tests in tests_of(path))
        path.write_text(original, encoding="utf-8")
        killed += not survives
        if survives:
            change = difflib.unified_diff(
                original.splitlines(), mutated.splitlines(), n=0, lineterm=""
            )
            print(f"{number}: {path.relative_to(root)}", *list(change)[2:], sep="\n", flush=True)
    print(f"{killed} of {count} mutants killed")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), **vars(parser.parse_args()))
