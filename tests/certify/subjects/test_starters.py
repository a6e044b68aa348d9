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

from opverify import InvalidInput
from opverify.certify.subjects.starters import MARK, starter
from opverify.oracles.inputs import elementwise, equations
from opverify.oracles.wire import OPS

TOOLS = {"python": sys.executable, "cpp": "g++", "javascript": "node", "matlab": "octave-cli", "julia": "julia"}
ECHOES = {
    "python": 'print("working"); return values',
    "cpp": "return values;",
    "javascript": 'console.log("working"); return Float64Array.from(values);',
    "matlab": "disp('working'); answer = values;",
    "julia": 'println("working"); return values',
}
# A lone site's centroid is the middle of the box.
MIDDLES = {
    "python": 'return [np.mean(target["box"], axis=0)]',
    "cpp": "return {(box[0] + box[2]) / 2, (box[1] + box[3]) / 2};",
    "javascript": "const [low, high] = target.box; return [[(low[0] + high[0]) / 2, (low[1] + high[1]) / 2]];",
    "matlab": "answer = mean(target.box);",
    "julia": "return sum(target.box, dims=1) / 2",
}
# Each gives two rows, which hold the index that it was asked about.
TWO_ROWS = {
    "python": "return [[node, 0.1], [values[0], 2]]",
    "cpp": "return {double(node), 0.1, values[0], 2};",
    "javascript": "return [[node, 0.1], [values[0], 2]];",
    "matlab": "answer = [node, 0.1; values(1), 2];",
    "julia": "return [node 0.1; values[1] 2]",
}
F_PLUS_G = {
    "cpp": "Numbers r; for (auto x = &points[0]; x <= &points.back(); x += dim) r.push_back(f(x) + g(x)); return r;",
    "javascript": "return points.map((x) => f(x) + g(x));",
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
    made = starter(language, op, None)
    (folder / made.path).write_text(made.text)
    return folder / made.path, made.command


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
    path, command = started(language, "centroids", tmp_path)
    filled(path, MIDDLES[language], '"max_nodes": 1')
    assert run(command, tmp_path, "--only centroids --tier ordinary")["verdict"] == "pass"


def replies(command, folder, requests):
    """Of the starter, run as a program. The greeting is left out."""
    build, _, program = command.replace("--impl", f"-- {sys.executable}").partition("opverify certify -- ")
    lines = "".join(json.dumps(request) + "\n" for request in [{"op": "hello"}, *requests])
    result = subprocess.run(build + program, shell=True, input=lines, capture_output=True, text=True, cwd=folder)
    return [json.loads(line) for line in (result.stdout or pytest.fail(result.stderr)).splitlines()[1:]]


@pytest.mark.parametrize("language", TOOLS)
def test_a_starter_hands_back_rows(language, tmp_path):
    path, command = started(language, "subdifferential", tmp_path)
    filled(path, TWO_ROWS[language], '"max_nodes": 4')
    request = {
        "op": "subdifferential",
        "points": [[0.0, 0.0]] * 4,
        "boundary": [True] * 4,
        "values": [7.0] * 4,
        "node": 3,
    }
    assert replies(command, tmp_path, [request]) == [{"vertices": [[3, 0.1], [7, 2]]}]


@pytest.mark.parametrize("language", F_PLUS_G)
def test_a_starter_reads_f_and_g_as_we_do(language, tmp_path):
    path, command = started(language, "pde", tmp_path)
    filled(path, F_PLUS_G[language], '"max_nodes": 4')
    made = [equations.manufactured_in(((0.3, 0.0, -2.0), (1.3, 0.5, -1.0)), name) for name in equations.EQUATIONS]
    pairs = [(equation.f, equation.u) for equation in made]
    pairs += [
        ("-x.^2 - -y.*2e-1./z./3", "(x >= y).*min(x, sqrt(y - 1)) + (z < 0)"),
        ("2.^(-x)", "atan(cosh(y)) - 1 - x"),
    ]
    points = [[0.4, 0.1, -1.9], [1.2, 0.45, -1.25]]
    given = {"op": "pde", "points": points, "boundary": [True] * 2, "values": [0.0] * 2, "f": [0.0] * 2}
    found = replies(command, tmp_path, [given | {"formulas": {"f": f, "g": g}} for f, g in pairs])
    for (f, g), reply in zip(pairs, found, strict=True):
        assert reply["values"] == pytest.approx(elementwise.function(f)(points) + elementwise.function(g)(points))


@pytest.mark.parametrize("language", TOOLS)
@pytest.mark.parametrize("op", OPS)
def test_every_op_has_a_starter(language, op):
    text = starter(language, op, None).text
    assert (text.count(MARK), f'"ops": ["{op}"]' in text) == (1, True)


def test_the_files_suffix_gives_the_language_and_its_name_may_be_the_ops():
    assert starter(None, "pde", Path("pde.cpp")).command.startswith("g++")
    for language, name, words in [
        ("cpp", "pde.py", "must end in .cpp"),
        ("matlab", "pde.m", "my_pde.m"),
        (None, "a.f", "name a language"),
    ]:
        with pytest.raises(InvalidInput, match=words):
            starter(language, "pde", Path(name))


def test_a_matlab_code_that_takes_f_and_g_passes(tmp_path):
    path, command = started("matlab", "pde", tmp_path)
    filled(path, MATLAB_PDE, '"needs": ["grid", "positive"], "scheme": "finite-difference", "max_nodes": 81')
    assert run(command, tmp_path, "")["verdict"] == "pass"


def test_a_file_is_never_overwritten_and_bad_words_are_named(tmp_path):
    assert opverify_json("init", "python", cwd=tmp_path)["file"] == "mycode.py"
    (tmp_path / "mycode.py").write_text("mine")
    for words, message in [
        (["python"], "exists"),
        (["cobol"], "choose one of"),
        (["matlab", "--out", "a b.m"], "letters"),
    ]:
        result = opverify("init", *words, cwd=tmp_path)
        assert (result.returncode, message in result.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
