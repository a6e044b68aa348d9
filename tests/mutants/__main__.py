"""Measure the share of the wrong mutants that the quick profile catches, and how well it diagnoses them."""

import argparse
import random
import sys
from collections import Counter
from pathlib import Path

from mutants.audit import is_false
from mutants.codes import CODES
from mutants.detection import PASSED, on_quick, warm_up
from mutants.isolation import CRASH, HANG
from mutants.sample import WRONG, draw
from mutants.store import as_request, sample_verdicts, save_input

TARGET = 0.99
FAULTS = (WRONG, CRASH, HANG)
COLUMNS = ("mutants", "faulty", "caught", "an exception", "a mechanism", "a trigger", "false")


def measure(code, folder, seed, part):
    """A count for each of COLUMNS, and two of the silently wrong. Survivors and false diagnoses are named."""
    warm_up(code)
    control = on_quick(code, None, seed=seed)
    if control["kind"] != PASSED:
        sys.exit(f"the unmutated {code.op} does not pass, so nothing can be measured: {control}")
    verdicts, changes = sample_verdicts(code, folder), code.mutants()
    inputs = [as_request(code.op, arguments) for arguments in draw(code)]
    chosen = random.Random(f"{seed}/{code.op}").sample(list(verdicts), round(part * len(verdicts)))
    counts = Counter(mutants=len(chosen))
    for name in (name for name in verdicts if name in chosen and verdicts[name]["kind"] in FAULTS):
        counts["faulty"] += 1
        found = on_quick(code, changes[name], inputs, seed=seed)
        if found["kind"] == PASSED:
            print(f"survived: {code.op}, {name}: {evidence(code, verdicts[name], folder)}", file=sys.stderr)
            continue
        counts["caught"] += 1
        counts["with a wrong answer"] += found.get("symptom") == WRONG
        if found.get("diagnosis"):
            counts[found["is"]] += 1
            counts["and a diagnosis"] += found["symptom"] == WRONG
            counts["false"] += is_false(name, found)
        if found.get("diagnosis") and found["is"] != "an exception":
            word = "false" if is_false(name, found) else "true"
            print(f"{word}: {code.op}, {name}: {found['diagnosis']}", file=sys.stderr)
    return counts


def evidence(code, verdict, folder):
    path, arguments = folder / f"{code.op}-input-{verdict['input']}.json", draw(code)[verdict["input"]]
    save_input(code.op, arguments, path)
    fault = f"off by {verdict['error']:.1e}" if verdict["kind"] == WRONG else f"a {verdict['kind']}"
    return "{} on {} points in {}D, {}".format(fault, *arguments[0].shape, path)


def line(cells):
    return f"| {' | '.join(map(str, cells))} |"


def main():
    parser = argparse.ArgumentParser(prog="tox -e mutants --", description=__doc__)
    parser.add_argument("--op", action="append", choices=CODES, help="only this op; may be repeated")
    parser.add_argument("--seed", type=int, default=0, help="the quick profile's seed")
    parser.add_argument("--part", type=float, default=1, help="take only this part of the mutants, at random")
    parser.add_argument("--folder", type=Path, default=Path("build/mutants"), help="for verdicts and inputs")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    print(line(["op", *COLUMNS]), "|---" * (1 + len(COLUMNS)) + "|", sep="\n", flush=True)
    total = Counter()
    for op in options.op or CODES:
        counts = measure(CODES[op], options.folder, options.seed, options.part)
        print(line([f"`{op}`", *(counts[column] for column in COLUMNS)]), flush=True)
        total += counts
    print(line(["all", *(total[column] for column in COLUMNS)]))
    print(f"\nOf {total['with a wrong answer']} caught by a wrong answer, {total['and a diagnosis']} have a diagnosis.")
    return int(total["caught"] < TARGET * total["faulty"])


if __name__ == "__main__":
    sys.exit(main())
