"""Whole commands against each other and against the last release, each in a process of its own."""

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
        lambda: run("check", proof), lambda: run("prove", answer, "--certificate", proof), rounds=2
    )


def first_solve(dim, h, environment, empty_cache):
    uncompiled = environment | {"NUMBA_CACHE_DIR": str(empty_cache)}
    return timeit(lambda: solve(dim, h, env=uncompiled), number=1)


@DIMS
def test_the_first_solve_of_an_installation(ratios, request, tmp_path, dim):
    ratios["first small solve", dim] = first_solve(dim, SMALL_SPACINGS[dim], os.environ, tmp_path / "small")
    ratios["first solve", dim] = ours = first_solve(dim, SPACINGS[dim], os.environ, tmp_path / "ours")
    theirs = first_solve(dim, SPACINGS[dim], request.getfixturevalue("released"), tmp_path / "theirs")
    ratios["first solve against the release", dim] = ours / theirs
