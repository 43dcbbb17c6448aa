"""Makes small changes to the source, one at a time, and counts how many the quick tests notice.

    python -m tests.mutants [SEED [COUNT]]

The changes are cosmic-ray's. Places are drawn first, and then one change for each, so that a
comparison with seven variants weighs no more than a constant. A mutant meets only tests that run
its line, the quickest first, as far as a time limit allows. So the score is a lower bound.
"""

import ast
import difflib
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from coverage import CoverageData

PROJECT = Path(__file__).parents[1]
FOLDERS = "light", "keys", "config", "features"
RESULTS = PROJECT / ".mutants"  # the tests' lines and times, which are measured if it is missing
SECONDS_FOR_EACH = 120  # of tests, as they were timed under coverage
# These break the source themselves, or only check an ephemeris.
LEFT_OUT = "not can_fail and not pyephems"
PYTEST = sys.executable, "-m", "pytest", "-p", "tests.mutants_plugin"
# These need arguments, change nothing, swap == for `is`, or break any use of a property.
UNUSED_OPERATORS = "Variable", "NoOp", "_Is", "Decorator"


class Mutant(NamedTuple):
    path: Path
    line: int
    operator: str
    occurrence: int

    def source(self):
        operator = plugins.get_operator(self.operator)()
        return mutate_code((PROJECT / self.path).read_text(), operator, self.occurrence)

    def __str__(self):
        before = (PROJECT / self.path).read_text().splitlines()
        lines = difflib.unified_diff(before, self.source().splitlines(), n=0, lineterm="")
        return "\n".join([f"{self.path}:{self.line}", *list(lines)[3:]])


def places_without_behaviour(text):
    """Annotations, but for those that declare a setting."""
    spans = []
    for node in ast.walk(ast.parse(text)):
        parts = [getattr(node, "annotation", None), getattr(node, "returns", None)]
        for part in filter(None, parts):
            if "ConfigKey" not in ast.dump(part):
                spans.append(
                    ((part.lineno, part.col_offset), (part.end_lineno, part.end_col_offset))
                )
    return spans


def mutants_by_place(path):
    text = (PROJECT / path).read_text()
    nodes = list(ast_nodes(get_ast(text)))
    skipped = places_without_behaviour(text)
    places = defaultdict(list)
    for name in sorted(plugins.operator_names()):
        is_swap_of_is = "_Is_IsNot" in name or "_IsNot_Is" in name
        if not is_swap_of_is and any(word in name for word in UNUSED_OPERATORS):
            continue
        operator = plugins.get_operator(name)()
        starts = [start for node in nodes for start, _ in operator.mutation_positions(node)]
        for occurrence, start in enumerate(starts):
            if not any(first <= start < last for first, last in skipped):
                places[start].append(Mutant(path, start[0], name, occurrence))
    return [places[start] for start in sorted(places)]


def sample(seed, count):
    paths = [path for folder in FOLDERS for path in (PROJECT / "bridge" / folder).rglob("*.py")]
    relative = sorted(path.relative_to(PROJECT) for path in paths)
    places = [place for path in relative for place in mutants_by_place(path)]
    generator = random.Random(seed)
    print(f"{count} of {len(places)} places, by seed {seed}", flush=True)
    return [generator.choice(place) for place in generator.sample(places, count)]


def measure_the_tests():
    """Runs the quick suite once, to learn each test's lines and time."""
    if (RESULTS / "seconds.json").exists():
        return
    RESULTS.mkdir(exist_ok=True)
    covered = [f"--cov=bridge/{folder}" for folder in FOLDERS]
    command = [*PYTEST, "-n3", "-k", LEFT_OUT, *covered, "--cov-context=test", "--cov-report="]
    variables = {"COVERAGE_FILE": str(RESULTS / "coverage"), "TIMES": str(RESULTS / "times")}
    subprocess.run(command, cwd=PROJECT, env=os.environ | variables, check=True)
    (RESULTS / "times").rename(RESULTS / "seconds.json")


def tests_for(mutant, coverage, seconds):
    """Those that run its line. For a constant or a default, those that run its file."""
    by_line = coverage.contexts_by_lineno(str(PROJECT / mutant.path))
    line = max((number for number in by_line if number <= mutant.line), default=0)
    contexts = set(by_line.get(line, ()))
    if "" in contexts or len(contexts) <= 3:
        contexts = contexts.union(*by_line.values())
    tests = {context.rpartition("|")[0] for context in contexts} & seconds.keys()
    own_folder = Path("tests/quick", *mutant.path.parts[1:3]).parent
    if mutant.path.parts[1] == "features":
        own_folder = Path("tests/quick", *mutant.path.parts[1:3])
    near = {test for test in seconds if test.startswith(f"{own_folder}/")}
    if not tests or "" in contexts:  # an import, or a test's own process, may be what runs it
        tests |= near
    chosen = []
    total = 0
    for test in in_order_of_promise(tests, near, seconds):
        if total + seconds[test] <= SECONDS_FOR_EACH:
            chosen.append(test)
            total += seconds[test]
    return chosen


def in_order_of_promise(tests, near, seconds):
    """The quick and the near come first, and one case of each test before its further ones."""
    cases = Counter()
    costs = {}
    for test in sorted(tests, key=lambda test: (seconds[test], test)):
        function = test.partition("[")[0]
        cases[function] += 1
        costs[test] = seconds[test] * (1 if test in near else 4) * cases[function] ** 0.5
    return sorted(costs, key=costs.get)


def survives(mutant, tests):
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        shutil.copytree(PROJECT, copy, ignore=shutil.ignore_patterns(".*", "dist", "node_modules"))
        (copy / mutant.path).write_text(mutant.source())
        (copy / "chosen.json").write_text(json.dumps(tests))
        files = dict.fromkeys(test.partition("::")[0] for test in tests)
        limit = ["timeout", "-s", "KILL", str(3 * SECONDS_FOR_EACH)]  # it ends their children too
        variables = {"PYTHONPATH": str(copy), "CHOSEN": "chosen.json"}
        command = [*limit, *PYTEST, "-x", f"--basetemp={folder}/tmp", *files]
        result = subprocess.run(command, cwd=copy, env=os.environ | variables, capture_output=True)
    return result.returncode == 0


def main(seed="1", count="100"):
    measure_the_tests()
    coverage = CoverageData(str(RESULTS / "coverage"))
    coverage.read()
    seconds = json.loads((RESULTS / "seconds.json").read_text())
    mutants = sample(int(seed), int(count))
    chosen = [tests_for(mutant, coverage, seconds) for mutant in mutants]
    survivors = 0
    with ThreadPoolExecutor(int(os.environ.get("JOBS") or os.cpu_count())) as pool:
        for mutant, survived in zip(mutants, pool.map(survives, mutants, chosen), strict=True):
            if survived:
                survivors += 1
                print(f"\nSurvived: {mutant}", flush=True)
    print(f"\n{len(mutants) - survivors} of {len(mutants)} died. Some survivors may be equivalent.")


if __name__ == "__main__":
    main(*sys.argv[1:])
