"""Each starter, run as its author would: untouched it fails with its own line, and with a call filled in it passes."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from running import opverify, opverify_json

TOOLS = {"python": sys.executable, "cpp": "g++", "matlab": "octave-cli", "julia": "julia"}
ECHOES = {
    "python": 'print("working"); return values',
    "cpp": "return values;",
    "matlab": "disp('working'); answer = values;",
    "julia": 'println("working"); return values',
}
# A lone site's cell is the whole target.
WHOLE_BOXES = {
    "python": 'return [np.diff(target["box"], axis=0).prod()]',
    "cpp": "return {(box[2] - box[0]) * (box[3] - box[1])};",
    "matlab": "answer = prod(diff(target.box));",
    "julia": "return [prod(diff(target.box, dims=1))]",
}
# Centred differences, solved for each node in turn.
MATLAB_PDE = """
X = reshape(points(:, 1), flip(shape)); Y = reshape(points(:, 2), flip(shape)); h = Y(2) - Y(1);
U = g(X, Y); F = f(X, Y); i = 2:rows(U) - 1; j = 2:columns(U) - 1;
for sweep = 1:8 * numel(U)
  a = (U(i + 1, j) + U(i - 1, j)) / 2; b = (U(i, j + 1) + U(i, j - 1)) / 2;
  c = (U(i + 1, j + 1) + U(i - 1, j - 1) - U(i + 1, j - 1) - U(i - 1, j + 1)) / 2;
  U(i, j) = (a + b - sqrt((a - b).^2 + c.^2 / 4 + h^4 * F(i, j))) / 2;
end
answer = U(:);
"""


def started(language, op, folder):
    if not shutil.which(TOOLS[language]):
        pytest.skip(f"needs {TOOLS[language]}")
    made = opverify_json("init", language, "--op", op, cwd=folder)
    return folder / made["file"], made["command"]


def filled(path, call, greeting):
    text, count = re.subn(r"(?m)^( *)(?:#|//|%) YOUR CODE HERE\n.*$", lambda found: found[1] + call, path.read_text())
    assert count == 1
    path.write_text(text.replace('"dims": [2]}', f'"dims": [2], {greeting}}}'))


def run(command, folder, options):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    line = command.replace("opverify certify", f"opverify certify --json {options}")
    result = subprocess.run(
        line, shell=True, capture_output=True, text=True, cwd=folder, env=os.environ | {"PATH": path}
    )
    return json.loads(result.stdout or pytest.fail(result.stderr))


@pytest.mark.parametrize("language", TOOLS)
def test_an_untouched_starter_greets_and_fails(language, tmp_path):
    path, command = started(language, "solve", tmp_path)
    first = run(command, tmp_path, "--only rate-piecewise --fail-fast")["first"]
    assert (first["kind"], "does not call your code yet" in first["message"]) == ("refusal", True)
    assert language == "cpp" or first["where"].startswith(f"{path.name}, line ")
    assert len(path.read_text().splitlines()) <= 70


@pytest.mark.parametrize(("language", "as_program"), [*((language, False) for language in TOOLS), ("python", True)])
def test_a_filled_starter_loses_no_digit(language, as_program, tmp_path):
    """Giving back the values is right exactly where they are convex."""
    path, command = started(language, "envelope", tmp_path)
    filled(path, ECHOES[language], '"max_nodes": 40')
    command = f"opverify certify -- python {path.name}" if as_program else command
    report = run(command, tmp_path, "--only envelope --tolerance 0")
    families = {family["name"]: family["status"] for family in report["checks"][0]["families"]}
    assert (families["scattered"], families["near-hull"], families["non-convex"]) == ("pass", "pass", "fail")


@pytest.mark.parametrize("language", TOOLS)
def test_a_starter_for_sites_hands_over_the_target(language, tmp_path):
    path, command = started(language, "volumes", tmp_path)
    filled(path, WHOLE_BOXES[language], '"max_nodes": 1, "targets": ["box", "periodic"]')
    assert run(command, tmp_path, "--only volumes --tier ordinary")["verdict"] == "pass"


def test_a_matlab_code_that_takes_f_and_g_passes(tmp_path):
    path, command = started("matlab", "pde", tmp_path)
    filled(
        path, MATLAB_PDE, '"needs": ["grid"], "box": [[0, 0], [1, 1]], "scheme": "finite-difference", "max_nodes": 81'
    )
    assert run(command, tmp_path, "")["verdict"] == "pass"


def test_a_file_is_never_overwritten_and_bad_words_are_named(tmp_path):
    (tmp_path / "mycode.py").write_text("mine")
    for words, message in [
        (["python"], "exists"),
        (["cobol"], "choose one of"),
        (["matlab", "--out", "a b.m"], "letters"),
    ]:
        result = opverify("init", *words, cwd=tmp_path)
        assert (result.returncode, message in result.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
