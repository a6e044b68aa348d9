"""The commands, and the library's calls, on sites in a target."""

import json
from fractions import Fraction

import numpy as np
import pytest
from running import CASES, ROOT, opverify, opverify_json
from site_cases import each_target, make_sites

import opverify as library
from opverify.files.tables.columns import Numbers
from opverify.problems.scaling.sites import UnitSites
from opverify.reference import Sites, volumes

BOX = {"box": [[0, 0], [4, 2]]}
TWO = {"points": [[1, 1], [3, 1]], "masses": [5, 3], "target": BOX}


def test_measure_gives_the_volumes_exactly_and_in_doubles(tmp_path):
    path = CASES / "targets" / "own-images.json"
    assert opverify_json("measure", path) == {"exact": True, "volumes": ["5/3", "1/3"]}
    found = opverify_json("measure", path, "--fast", "--out", tmp_path / "out.json", "--plain")
    assert found["volumes"] == pytest.approx([5 / 3, 1 / 3], rel=1e-14)
    assert json.loads((tmp_path / "out.json").read_text())["masses"] == found["volumes"]


@pytest.mark.parametrize(
    ("twin", "note"),
    [
        ("1.100001", None),
        ("1.100000000001", "may be too coarse for sites 0 and 1"),
        ("1.10000000000000000001", "may be too coarse for sites 0 and 1"),
        ("0.10000000000000000001", "are too coarse for sites 0 and 1"),
    ],
)
def test_the_user_hears_of_twins_just_if_the_printed_weights_miss_their_masses(twin, note):
    """Rounding these decimals moves the twins, so volumes in doubles cannot show it. The last is solved exactly."""
    points, masses = [["0.1", "0.3"], [twin, "0.3"], ["0.5", "0.7"], ["0.8", "0.2"]], [1, 2, 3, 1]
    data, notes = {"points": points, "masses": masses, "target": {"box": [[0, 0], [1, 1]], "periodic": [True] * 2}}, []
    weights = library.solve(data, say=notes.append).weights
    found = volumes(Sites(points, weights.tolist(), data["target"]))
    assert (max(abs(7 * v / m - 1) for v, m in zip(found, masses, strict=True)) > 1e-6) == bool(note)
    assert note in notes[-1] if note else "coarse" not in "".join(notes)


def test_the_command_names_twins_across_a_period(tmp_path):
    (tmp_path / "twins.csv").write_text("x,y,mass\n0.1,0.3,1\n1.100000000001,0.3,2\n0.5,0.7,3\n0.8,0.2,1\n")
    told = opverify("solve", tmp_path / "twins.csv", "--target", "periodic:0,0;1,1").stderr
    assert "too coarse for sites 0 and 1" in told


def test_a_table_is_solved_proved_and_checked(tmp_path):
    table, answer, proof = tmp_path / "sites.csv", tmp_path / "answer.json", tmp_path / "proof.json"
    table.write_text("x,y,weight,mass\n1,1,,50\n3,1,,30\n")
    result = opverify("solve", table, "--target", "box:0,0;4,2", "--out", answer, "--json")
    assert "the masses are scaled by 0.1" in result.stderr
    assert np.diff(json.loads(result.stdout)["weights"]) == pytest.approx(-2, rel=1e-12)
    answer.write_text(json.dumps(json.loads(answer.read_text()) | {"weights": [3, 0]}))
    bounds = opverify_json("prove", answer, "--certificate", proof)
    assert Fraction(bounds["error_at_least"]) <= Fraction(1, 2) <= Fraction(bounds["error_bound"]) < 0.51
    assert opverify_json("check", proof) == {"valid": True, **bounds}
    proof.write_text(json.dumps(json.loads(proof.read_text()) | {"error_bound": "0.49"}))
    assert not opverify_json("check", proof, status=1)["valid"]


def test_an_exact_solve_is_as_narrow_as_asked_and_is_drawn(tmp_path):
    (path := tmp_path / "sites.json").write_text(json.dumps(TWO | {"masses": [2, 1]}))
    words = ("--exact", "--width", "1e-40", "--certificate", tmp_path / "proof.json", "--plot", tmp_path / "cells.svg")
    found = opverify_json("solve", path, *words)
    assert Fraction(found["lower"][1]) <= Fraction(found["weights"][0]) - Fraction(8, 3) <= Fraction(found["upper"][1])
    assert Fraction(found["width"]) <= 1e-40
    assert library.proofs.check_certificate(tmp_path / "proof.json").valid
    assert "<svg" in (tmp_path / "cells.svg").read_text()


@pytest.mark.parametrize(
    ("command", "change", "message"),
    [
        ("solve", {"masses": [1, 0]}, "the mass at site 1 is not above 0"),
        ("prove", {"masses": None}, "there are no `masses`"),
        ("measure", {"target": {"halfspaces": [[1, 0, 1]]}}, "unbounded"),
        ("measure", {"target": {"basis": [[2, 0], [0, 1]]}}, "a whole period apart"),
    ],
)
def test_bad_input_is_status_2(command, change, message, tmp_path):
    (path := tmp_path / "sites.json").write_text(json.dumps(TWO | change))
    result = opverify(command, path)
    assert result.returncode == 2
    assert message in result.stderr


@each_target
def test_the_float_code_is_given_the_same_problem(name):
    sites = make_sites(name, "scattered", 3)
    assert list(map(float, UnitSites(sites).volumes(Numbers(sites.weights)))) == pytest.approx(
        list(map(float, volumes(sites))), abs=1e-12
    )


def test_a_target_that_doubles_cannot_hold_is_moved_and_scaled():
    far, small = Fraction(10**40), Fraction(1, 10**200)
    points, box = ([[far + small * t for t in x] for x in rows] for rows in (TWO["points"], BOX["box"]))
    found = library.solve(TWO | {"points": points, "target": {"box": box}}, say=lambda _: None).table.weights
    assert float((found[0] - found[1]) / small**2) == pytest.approx(2)


def test_what_doubles_cannot_show_is_refused():
    small = {"points": [[0, 0], ["1e-400", 0]], "masses": [1, 1], "target": {"box": [[0, 0], ["4e-400", "1e-400"]]}}
    with pytest.raises(library.InvalidInput, match="too small for a double"):
        np.asarray(library.solve(small, say=lambda _: None))
    with pytest.raises(library.InvalidInput, match="too small or too thin to draw"):
        library.plot(small)


def test_measure_draws_a_nodal_function_too(tmp_path):
    opverify_json("measure", ROOT / "examples" / "data" / "rounded-answer.csv", "--plot", tmp_path / "cells.png")
    assert (tmp_path / "cells.png").read_bytes().startswith(b"\x89PNG")


def test_sites_that_doubles_cannot_tell_apart_are_solved_exactly():
    notes = []
    found = library.solve(TWO | {"points": [[1, 1], [1 + Fraction(1, 10**30), 1]]}, say=notes.append)
    assert "solving in exact arithmetic" in notes[-2]
    assert list(map(float, volumes(found.table.sites()))) == pytest.approx([5, 3])


def test_the_library_proves_its_own_answer_and_anybodys():
    assert library.prove(library.solve(TWO)).error_bound < 1e-12
    assert float(library.prove(TWO, np.array([0.0, 0.0])).error_bound) == pytest.approx(1, rel=0.02)


def test_the_picture_shows_each_cell_of_a_slice_in_the_colour_of_its_volume():
    sites = Sites([[1, 1, 1], [3, 1, 1], [9, 9, 9]], [2, 0, 0], {"box": [[0, 0, 0], [4, 2, 2]]})
    cells = library.plot(sites).axes[0].collections[0]
    assert cells.get_array().tolist() == [10, 6]
    assert [path.vertices[:, 0].max() for path in cells.get_paths()] == [2.5, 4]
