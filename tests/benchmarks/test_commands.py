"""Whole commands against each other, each in a process of its own."""

import os
from timeit import timeit

import pytest
from running import opverify

DOMAINS = {2: "square", 3: "cube"}
# These give 129² and 17³ nodes; and 11² and 5³.
SPACINGS, SMALL_SPACINGS = {2: "1/64", 3: "1/8"}, {2: "1/5", 3: "1/2"}
DIMS = pytest.mark.parametrize("dim", DOMAINS)


def run(*arguments, **options):
    assert opverify(*arguments, **options).returncode == 0


def solve(dim, h, *more, **options):
    run("solve", "--problem", "exp", "--domain", DOMAINS[dim], "--h", h, *more, **options)


@DIMS
def test_check_against_prove(in_turn, ratios, tmp_path, dim):
    answer, proof = tmp_path / "answer.json", tmp_path / "proof.json"
    solve(dim, SPACINGS[dim], "--out", answer)
    ratios["check", dim] = in_turn(
        lambda: run("check", proof), lambda: run("prove", answer, "--certificate", proof), rounds=3
    )


@DIMS
@pytest.mark.parametrize(("name", "spacings"), [("first solve", SPACINGS), ("first small solve", SMALL_SPACINGS)])
def test_the_first_solve_of_an_installation(ratios, tmp_path, name, spacings, dim):
    uncompiled = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ratios[name, dim] = timeit(lambda: solve(dim, spacings[dim], env=uncompiled), number=1)
