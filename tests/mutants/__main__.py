"""Measure the share of the wrong mutants that the quick profile catches, and list those that it passes."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from mutants.codes import CODES
from mutants.detection import PASSED, on_quick, warm_up
from mutants.isolation import CRASH, HANG
from mutants.sample import RIGHT, SLOW, WRONG, draw
from mutants.store import sample_verdicts, save_input

TARGET = 0.99
FAULTS = (WRONG, CRASH, HANG)
HEADINGS = ("op", "mutants", "right", "slow", "caught of silently wrong", "of crashing", "of hanging", "in all")


def measure(code, folder, seed):
    """The counts of mutants by the sample's verdict, and the same for those caught. Survivors are named."""
    warm_up(code)
    if (control := on_quick(code, None, seed=seed))["kind"] != PASSED:
        sys.exit(f"the unmutated {code.op} does not pass, so nothing can be measured: {control}")
    verdicts, changes = sample_verdicts(code, folder), code.mutants()
    caught = Counter()
    for name, verdict in verdicts.items():
        if verdict["kind"] not in FAULTS:
            continue
        if on_quick(code, changes[name], seed=seed)["kind"] == PASSED:
            print(f"survived: {code.op}, {name}: {evidence(code, verdict, folder)}", file=sys.stderr)
        else:
            caught[verdict["kind"]] += 1
    return Counter(verdict["kind"] for verdict in verdicts.values()), caught


def evidence(code, verdict, folder):
    path, arguments = folder / f"{code.op}-input-{verdict['input']}.json", draw(code)[verdict["input"]]
    save_input(code.op, arguments, path)
    fault = f"off by {verdict['error']:.1e}" if verdict["kind"] == WRONG else f"a {verdict['kind']}"
    return "{} on {} points in {}D, {}".format(fault, *arguments[0].shape, path)


def share(found, caught):
    return caught.total() / sum(found[kind] for kind in FAULTS)


def row(name, found, caught):
    parts = [f"{caught[kind]} of {found[kind]}" for kind in FAULTS]
    return line([name, found.total(), found[RIGHT], found[SLOW], *parts, f"{share(found, caught):.1%}"])


def line(cells):
    return f"| {' | '.join(map(str, cells))} |"


def main():
    parser = argparse.ArgumentParser(prog="tox -e mutants --", description=__doc__)
    parser.add_argument("--op", action="append", choices=CODES, help="only this op; may be repeated")
    parser.add_argument("--seed", type=int, default=0, help="the quick profile's seed")
    parser.add_argument("--folder", type=Path, default=Path("build/mutants"), help="for verdicts and inputs")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    print(line(HEADINGS), "|---" * len(HEADINGS) + "|", sep="\n")
    all_found, all_caught = Counter(), Counter()
    for op in options.op or CODES:
        found, caught = measure(CODES[op], options.folder, options.seed)
        print(row(f"`{op}`", found, caught), flush=True)
        all_found, all_caught = all_found + found, all_caught + caught
    print(row("all", all_found, all_caught))
    return int(share(all_found, all_caught) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
