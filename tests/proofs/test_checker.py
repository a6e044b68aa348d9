"""The checker accepts what the prover writes, rejects each kind of false certificate, and never crashes."""

import ast
import gc
import json
import subprocess
import sys
from fractions import Fraction
from functools import cache
from itertools import permutations, product
from pathlib import Path
from unittest.mock import Mock, mock_open

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from proving import check_within, confirm_bounds, disk, rough_problem, unit_masses
from small import grid, tied_functions

from opverify import InvalidInput
from opverify.numerals import parse_number
from opverify.proofs import check_certificate, checker, enclose, exact_geometry, prove, write_certificate
from opverify.proofs.certificates import certificate
from opverify.reference import Envelope, NodalFunction, Nodes, Problem, Rational, measures

PROBLEMS = {
    "square": unit_masses(grid(3, 3)),
    "rough": rough_problem(4, 4, 4),
    "disk": unit_masses(disk(3)),
    "space": rough_problem(5, 4, 3, 3),
}


@cache
def _valid(name):
    problem = PROBLEMS[name]
    answer = list(enclose(problem, "1e-3").midpoint.values)
    answer[problem.nodes.interior[0]] += Rational(1, 4)
    return json.dumps(certificate(prove(problem, answer)))


def valid(name="square"):
    return json.loads(_valid(name))


def check(document):
    return checker.check(json.dumps(document).encode())


@pytest.mark.parametrize("name", PROBLEMS)
def test_what_the_prover_writes_is_accepted(name, tmp_path):
    bounds = enclose(PROBLEMS[name], "1e-40")
    write_certificate(tmp_path / "proof.json", bounds)
    verdict = check_certificate(tmp_path / "proof.json")
    assert verdict
    assert (verdict.error_at_least, verdict.error_bound) == (0, bounds.width / 2)


def test_certificates_stored_in_the_first_format_still_prove_their_claims():
    plane, space = (Path(__file__).parent / "stored" / f"certificate-1-{name}.json" for name in ("plane", "space"))
    verdict, answer = check_certificate(plane), Rational(0.8)
    assert (answer + verdict.error_at_least) ** 2 <= Rational(2, 3) <= (answer + verdict.error_bound) ** 2
    verdict, depth = check_certificate(space), -Rational(json.loads(space.read_text())["values"][13])
    assert 0 < verdict.error_bound <= Rational(1, 10**20)
    assert (depth - verdict.error_bound) ** 3 <= Rational(3, 4) <= (depth + verdict.error_bound) ** 3


def test_an_answer_with_other_boundary_values_has_no_certificate(tmp_path):
    with pytest.raises(InvalidInput, match="node 0"):
        write_certificate(tmp_path / "proof.json", prove(PROBLEMS["square"], [1] + [0] * 8))


@pytest.mark.parametrize("dim", [2, 3])
@given(data=st.data())
def test_the_checkers_measures_are_the_references_whatever_the_ties(dim, data):
    u = data.draw(tied_functions(dim))
    geometry = exact_geometry(u)
    hosts = [(place := geometry._cells.places.get(i)) and place.simplex for i in range(len(u.nodes))]
    tiling = checker.Tiling(u.nodes.points, u.nodes.boundary, (geometry.mesh.tolist(), hosts))
    volumes, above = tiling.geometry(u.values, u.nodes.interior)
    assert volumes == measures(u)
    assert above == {i for i, value in enumerate(geometry.envelope) if value < u[i]}


def altered(document, *changes):
    for *path, last, new in changes:
        entry = document
        for key in path:
            entry = entry[key]
        entry[last] = new(entry[last]) if callable(new) else new
    return document


def written(points, values, simplices, masses=None, hosts=None):
    """A certificate that the values are the solution itself. Nodes with a mass are interior."""
    masses = masses or {}
    mesh = {"simplices": simplices, "hosts": [(hosts or {}).get(i) for i in range(len(points))]}
    return {
        "format": checker.FORMAT,
        "points": points,
        "boundary": [i not in masses for i in range(len(points))],
        "masses": [masses.get(i) for i in range(len(points))],
        **{key: list(values) for key in ("values", "lower", "upper")},
        "error_at_least": 0,
        "error_bound": 0,
        "worst_node": 0,
        "lower_mesh": mesh,
        "upper_mesh": mesh,
    }


def minus(amount):
    return lambda text: str(Fraction(text) - Fraction(amount))


PENTAGON = [[10, 0], [3, 10], [-8, 6], [-8, -6], [3, -10]]
TRIANGLE = [[0, 0], [4, 0], [0, 4]]
WIDE = ("error_bound", 100)
FALSE = {
    "do not give `error_bound`": lambda: altered(valid(), ("error_bound", minus("1e-99"))),
    "do not give `error_at_least`": lambda: altered(valid(), ("error_at_least", minus("-1e-99"))),
    "at node 3 do not give": lambda: altered(valid(), ("worst_node", 3)),
    "boundary node 0 are not its value": lambda: altered(valid(), WIDE, ("lower", 0, 1)),
    "boundary node 8 are not its value": lambda: altered(valid(), WIDE, ("upper", 8, -1)),
    "boundary node 2 are not its value": lambda: altered(valid(), WIDE, ("values", 2, "1e-99")),
    "`lower` at node 4 is less than the mass": lambda: altered(valid(), ("masses", 4, "1.01")),
    "`upper` at node 4 is more than the mass": lambda: altered(valid(), ("masses", 4, "0.99")),
    "mass at node 4 is negative": lambda: altered(valid(), ("masses", 4, -1)),
    "nodes 0 and 1 are the same point": lambda: altered(valid(), ("points", 1, ["0.0", "0/5"])),
    "interior node 0 is on the hull": lambda: written(TRIANGLE, [0] * 3, [[0, 1, 2]], {0: 0}),
    "interior node 3 is on the hull": lambda: written([*TRIANGLE, [2, 2]], [0] * 4, [[0, 1, 2]], {3: 0}, {3: 0}),
    "node 3 is not in its host": lambda: written([*TRIANGLE, [3, 3]], [0] * 4, [[0, 1, 2]], {3: 0}, {3: 0}),
    "node 3 is neither a corner": lambda: written([*TRIANGLE, [1, 1]], [0] * 4, [[0, 1, 2]], {3: 0}),
    "node 3 lies below the mesh": lambda: written([*TRIANGLE, [1, 1]], [0, 0, 0, -1], [[0, 1, 2]], {3: 0}, {3: 0}),
    "not convex at node 3": lambda: written([*TRIANGLE, [1, 1]], [0, 0, 0, 1], [[0, 1, 2]], {3: 0}, {3: 0}),
    "is flat": lambda: written([*TRIANGLE, [2, 2]], [0] * 4, [[0, 1, 2], [1, 2, 3]]),
    "two simplices overlap": lambda: written([*TRIANGLE, [1, 1]], [0] * 4, [[0, 1, 2], [0, 1, 3]]),
    "is negative": lambda: written([*TRIANGLE, [4, 4]], [0, 0, 0, -1], [[0, 1, 2], [1, 2, 3]]),
    r"not convex at \(3,\)": lambda: written([[0, 0], [9, 0], [0, 9], [4, 4]], [0] * 4, [[0, 1, 3], [0, 2, 3]]),
    "not convex at the face": lambda: written([*TRIANGLE, [9, 0], [9, 1], [8, 0]], [0] * 6, [[0, 1, 2], [3, 4, 5]]),
    "branches": lambda: written([*TRIANGLE, [9, 1], [1, 9]], [0] * 5, [[0, 1, 2], [0, 3, 4]]),
    "winds twice": lambda: written([*TRIANGLE, [-1, -1], [9, -1], [-1, 9]], [0] * 6, [[0, 1, 2], [3, 4, 5]]),
}


@pytest.mark.parametrize("reason", FALSE)
def test_each_false_step_is_refuted_by_name(reason):
    with pytest.raises(checker.Refuted, match=reason):
        check(FALSE[reason]())


@pytest.mark.parametrize("exponent", [-30, -400, 400])
@pytest.mark.parametrize("reason", [reason for reason in FALSE if FALSE[reason]()["error_bound"] == 0])
def test_a_false_mesh_is_refuted_however_small_or_large_it_is(reason, exponent):
    document = FALSE[reason]()
    document["points"] = [[f"{t}e{exponent}" for t in x] for x in document["points"]]
    document |= {key: [f"{t}e{exponent}" for t in document[key]] for key in ("values", "lower", "upper")}
    with pytest.raises(checker.Refuted, match=reason):
        check(document)


UNITS = [1, Rational(1, 3), Rational(1, 3**700), Rational(3**700, 2)]


@pytest.mark.parametrize("unit", UNITS, ids=range(4))
@pytest.mark.parametrize(("dim", "height"), [*((2, height) for height in UNITS), (3, 1)], ids=range(5))
def test_the_measures_are_exact_in_integers_and_in_rationals_too_long_for_them(dim, height, unit):
    nodes = Nodes([[unit * (t + Rational(t * x[0] % 3, 7)) for t in x] for x in grid(4, *[3] * (dim - 1)).points])
    u = NodalFunction.sample(nodes, lambda x: (sum(t * t for t in x) + x[0] * x[1]) * height / unit / 5)
    tiling = checker.Tiling(nodes.points, nodes.boundary, (Envelope(u).mesh, [None] * len(nodes)))
    volumes, above = tiling.geometry(u.values, nodes.interior)
    assert (volumes, above, set(map(type, volumes.values()))) == (measures(u), set(), {Rational})


def test_each_bound_is_checked_on_its_own_mesh():
    document = written([*TRIANGLE, [4, 4]], [0, 0, 0, 1], [[0, 1, 2], [1, 2, 3]])
    assert check(document) == (0, 0)
    for name in ("lower_mesh", "upper_mesh"):
        with pytest.raises(checker.Refuted, match="jump"):
            check(document | {name: {"simplices": [[0, 1, 3], [0, 2, 3]], "hosts": [None] * 4}})


def test_checking_leaves_the_garbage_collector_as_it_was():
    check_certificate(Path(__file__).parent / "stored" / "certificate-1-plane.json")
    assert gc.isenabled()


def test_a_face_whose_plane_holds_the_centre_is_not_convex():
    with pytest.raises(checker.Refuted, match=r"not convex at the face \(3, 4\)"):
        check(written([[0, 0], [3, 0], [0, 3], [-5, 1], [9, 1], [1, 9]], [0] * 6, [[0, 1, 2], [3, 4, 5]]))


def test_a_second_winding_is_found_through_a_corner():
    outer = [[8, 8], [8, -10], [-10, 8]]  # on the rays from (2, 2) through the middles of the inner sides
    with pytest.raises(checker.Refuted, match="winds twice"):
        check(written([[0, 0], [6, 0], [0, 6], *outer], [0] * 6, [[0, 1, 2], [3, 4, 5]]))


def test_a_second_winding_is_found_through_whichever_face():
    for inner, outer in product(permutations(TRIANGLE), permutations([[-1, -1], [9, -1], [-1, 9]])):
        with pytest.raises(checker.Refuted, match="winds twice"):
            check(written([*inner, *outer], [0] * 6, [[0, 1, 2], [3, 4, 5]]))


@pytest.mark.parametrize("repeated", range(3))
def test_a_repeated_point_is_found_wherever_it_sorts(repeated):
    with pytest.raises(checker.Refuted, match=f"nodes {repeated} and 3 are the same point"):
        check(written([*TRIANGLE, TRIANGLE[repeated]], [0] * 4, [[0, 1, 2]], hosts={3: 0}))


@pytest.mark.parametrize(("side", "value", "reason"), [(-1, 0, "not in its host"), (1, 1, "below the mesh")])
def test_a_node_may_not_be_off_by_less_than_any_double(side, value, reason):
    n = 2**600
    points = [[0, 0], [n + 1, n], [n + 1, 0] if side > 0 else [0, n], [n, n - 1]]
    with pytest.raises(checker.Refuted, match=reason):
        check(written(points, [0, 0, value, 0], [[0, 1, 2]], hosts={3: 0}))


def test_an_answer_strictly_between_the_bounds_is_proved_to_have_no_error_above_zero():
    document = valid()
    middle = (Fraction(document["lower"][4]) + Fraction(document["upper"][4])) / 2
    assert check(altered(document, ("values", 4, str(middle)), ("error_at_least", 0)))[0] == 0
    with pytest.raises(checker.Refuted, match="error_at_least"):
        check(altered(document, ("error_at_least", "1e-99")))


def test_progress_counts_the_bounds():
    heard = []
    checker.check(_valid("square").encode(), heard.append)
    assert heard == [0, 1]


def test_a_mesh_that_winds_twice_cannot_prove_a_wrong_measure():
    points, values, star = [*PENTAGON, [0, 0]], [0, 0, 0, 0, 0, -1], [[k, (k + 2) % 5, 5] for k in range(5)]
    with pytest.raises(checker.Refuted, match="the mesh"):
        check(written(points, values, star, {5: 1}))


def test_a_certificate_needs_no_prover():
    assert check(
        written([[1, 0], [0, 1], [-1, -1], [0, 0]], [0, 0, 0, -1], [[0, 1, 3], [1, 2, 3], [3, 2, 0]], {3: 4.5})
    )


def confirm(document):
    """The plain reference, which reads no witness, agrees with all that the certificate claims."""
    nodes = Nodes(document["points"], document["boundary"])
    values, lower, upper = (NodalFunction(nodes, document[key]) for key in ("values", "lower", "upper"))
    confirm_bounds(Problem(nodes, values.values, document["masses"]), lower, upper)
    assert max((values - lower).values + (upper - values).values) <= Rational(document["error_bound"])
    worst = document["worst_node"]
    assert Rational(document["error_at_least"]) <= max(0, lower[worst] - values[worst], values[worst] - upper[worst])


def alter(data, document, key):
    """Change one entry at or below a key, in a way that keeps its kind, and mostly by little."""
    parent = document
    while isinstance(parent[key], dict) or (isinstance(parent[key], list) and data.draw(st.integers(0, 7))):
        parent = parent[key]
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
    entry = parent[key]
    if isinstance(entry, list):
        k = data.draw(st.integers(0, len(entry) - 1))
        parent[key] = data.draw(st.sampled_from([entry[::-1], entry[:k] + entry[k + 1 :], [*entry, entry[k]]]))
    elif isinstance(entry, str):
        step = data.draw(st.sampled_from([1, -1])) * Fraction(1, 10 ** data.draw(st.sampled_from([30, 6, 3, 2, 1, 0])))
        parent[key] = str(Fraction(entry) + step)
    else:
        parent[key] = not entry if isinstance(entry, bool) else data.draw(st.integers(0, 15))


@pytest.mark.parametrize("key", sorted(set(written(TRIANGLE, [], [])) - {"format"}))
def test_whatever_is_altered_an_accepted_claim_is_true(key):
    outcomes = set()

    @settings(max_examples=80)
    @given(data=st.data(), name=st.sampled_from(["square", "rough", "space"]), loosely=st.booleans())
    def attempt(data, name, loosely):
        # With loose error bounds, the geometry alone stands between a change and acceptance.
        document = valid(name) | ({"error_at_least": "0", "error_bound": "9"} if loosely else {})
        for _ in range(data.draw(st.integers(1, 2))):
            alter(data, document, key)
        try:
            check(document)
        except (checker.Refuted, checker.Unreadable):
            outcomes.add("rejected")
        else:
            outcomes.add("accepted")
            confirm(document)

    attempt()
    assert "rejected" in outcomes
    assert "accepted" in outcomes or key == "boundary"


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("0123456789+-./expXE_ é", max_size=8),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["simplices", "hosts", ""]), inner),
    max_leaves=8,
)


@settings(max_examples=300)
@given(data=st.data(), junk=JSON)
def test_any_json_in_any_place_gives_a_verdict_or_a_refusal(data, junk):
    parent = document = valid()
    key = data.draw(st.sampled_from(list(document)))
    while isinstance(parent[key], dict | list) and data.draw(st.booleans()):
        parent = parent[key]
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
    parent[key] = junk
    try:
        at_least, bound = check(document)
    except (checker.Refuted, checker.Unreadable):
        return
    assert at_least <= bound


@settings(max_examples=300)
@given(start=st.integers(0, 1500), length=st.integers(0, 3), junk=st.binary(max_size=3))
def test_damaged_bytes_give_a_verdict_or_a_refusal(start, length, junk):
    data = _valid("square").encode()
    try:
        at_least, bound = checker.check(data[:start] + junk + data[start + length :])
    except (checker.Refuted, checker.Unreadable):
        return
    assert at_least <= bound


NUMBERS = st.from_regex(
    r"[+-]?(0[xX][0-9a-fA-F.]{0,4}(p[+-]?[0-9]{1,3})?|[0-9./]{0,5}([eE][+-]?[0-9]{1,3})?)", fullmatch=True
)


@settings(max_examples=400)
@given(NUMBERS)
def test_a_number_means_what_it_does_in_a_node_file(text):
    reader = checker.Reader(_valid("square").encode())
    try:
        expected = parse_number(text)
    except InvalidInput:
        with pytest.raises(checker.Unreadable):
            reader.number(text)
    else:
        assert reader.number(text) == expected


@pytest.mark.parametrize(
    ("text", "value"), [("0x1f.8p+3", 252), ("-0x.0cP-1", "-3/128"), ("0xA", 10), ("-12.5e-1", "-5/4"), (7, 7)]
)
def test_each_notation_has_its_value(text, value):
    assert checker.Reader(_valid("square").encode()).number(text) == Rational(value)


def long_hub():
    ring = [[k, k * k] for k in range(-300, 301)]
    return written([*ring, [0, "1." + "1" * 90_000]], [0] * 602, [[k, (k + 1) % 601, 601] for k in range(601)])


UNREADABLE = {
    "not JSON": lambda: "{",
    "nests too deeply": lambda: "[" * 200_000,
    "with .format.": lambda: altered(valid(), ("format", "opverify-certificate/2")),
    "a JSON object": lambda: "[]",
    "`lower_mesh.simplices` is missing": lambda: altered(valid(), ("lower_mesh", 0)),
    "same key twice": lambda: _valid("square")[:-1] + ', "error_bound": 0}',
    "`upper_mesh.hosts` is missing": lambda: altered(valid(), ("upper_mesh", lambda m: {"simplices": m["simplices"]})),
    "a list of 9 entries": lambda: altered(valid(), ("lower", lambda entries: entries[1:])),
    "a list of 2 or 3 entries": lambda: altered(valid(), ("points", 0, "00")),
    "a list of some entries": lambda: altered(valid(), ("points", [])),
    "some have 2 coordinates": lambda: altered(valid(), ("points", 0, [0, 0, 0])),
    "an interior node has none": lambda: altered(valid(), ("masses", 4, None)),
    "an index below 9": lambda: altered(valid(), ("lower_mesh", "simplices", 0, 0, -1)),
    "true or false": lambda: altered(valid(), ("boundary", 0, 1)),
    "not a number": lambda: altered(valid(), ("error_bound", float("inf"))),
    "'1/0' is not": lambda: altered(valid(), ("error_bound", "1/0")),
    "more than 1000000 digits": lambda: altered(valid(), ("error_bound", "1" * 1_000_001)),
    "20000 each": lambda: altered(valid(), ("error_bound", "1e999999999")),
    "20000000 together": lambda: altered(valid(), ("points", [["1e20000", "1e20000"]] * 600)),
    "around one node": long_hub,
}


@pytest.mark.parametrize("reason", UNREADABLE)
def test_what_is_malformed_or_past_a_limit_is_unreadable(reason, tmp_path):
    made = UNREADABLE[reason]()
    (tmp_path / "proof.json").write_text(made if isinstance(made, str) else json.dumps(made))
    with pytest.raises(InvalidInput, match=reason):
        check_certificate(tmp_path / "proof.json")


@pytest.mark.parametrize(
    ("within", "beyond"),
    [
        (["1" * 1_000_000], "1" * 1_000_001),
        (["1e20000", "1e-20000"], "1e-20001"),
        (["1e-20000"] * 1000 + ["1e1100", "1e-1100", "1e5"], "1e1101"),
    ],
    ids=["digits", "one exponent", "all exponents"],
)
def test_numbers_are_read_up_to_the_stated_limits_and_no_further(within, beyond):
    reader = checker.Reader(_valid("square").encode())
    assert reader.expansion == 0
    assert all(reader.number(text) > 0 for text in within)
    with pytest.raises(checker.Unreadable):
        reader.number(beyond)


def test_long_numbers_may_be_reused_as_far_as_stated():
    data = _valid("square").encode()
    assert checker.Reader(data).most_bits == 2**27 + 32 * len(data)


def test_reuse_counts_the_bits_of_every_simplex_around_a_node_and_again_for_each_guest():
    points, values = [*TRIANGLE, [4, 4], [1, 1]], [0, 0, 0, "255/8", 0]
    document = written(points, values, [[0, 1, 2], [1, 2, 3]], hosts={4: 0})
    # With its denominator, 0 has 1 bit, 4 has 4, and 255/8 has 12. Node 1 is in both simplices.
    bits = [3, 6, 6, 20]
    limit = 2 * sum(bits[:3]) + sum(bits[1:])
    assert check_within(document, limit) == (0, 0)
    with pytest.raises(checker.Unreadable, match="around one node"):
        check_within(document, limit - 1)


def test_a_file_is_read_up_to_the_size_limit_and_no_further(tmp_path, monkeypatch):
    assert checker.MAX_BYTES == 1024**3
    size = (tmp_path / "proof.json").write_text(_valid("square"))
    monkeypatch.setattr(checker, "MAX_BYTES", size)
    assert check_certificate(tmp_path / "proof.json")
    monkeypatch.setattr(checker, "MAX_BYTES", size - 1)
    with pytest.raises(InvalidInput, match=f"larger than {size - 1} bytes"):
        check_certificate(tmp_path / "proof.json")


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path, monkeypatch):
    (tmp_path / "proof.json").write_text(_valid("square"))
    monkeypatch.setattr(checker, "MAX_BYTES", 10)
    monkeypatch.setattr(Path, "open", unread := mock_open())
    with pytest.raises(checker.Unreadable, match="larger than 10 bytes"):
        checker.load(tmp_path / "proof.json")
    unread().read.assert_not_called()


def test_running_out_of_memory_is_said(monkeypatch, capsys):
    monkeypatch.setattr(checker, "load", Mock(side_effect=MemoryError))
    assert (checker.main(["proof.json"]), capsys.readouterr().err) == (2, "unreadable: out of memory\n")


def test_an_endless_stream_is_refused_at_the_size_limit(monkeypatch):
    monkeypatch.setattr(checker, "MAX_BYTES", 1000)
    with pytest.raises(checker.Unreadable, match="larger than 1000 bytes"):
        checker.load(Path("/dev/zero"))


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ([], 2, "Exit status"),
        (["one", "two"], 2, "Exit status"),
        (["--help"], 0, "Exit status"),
        (["no-such-file"], 2, "unreadable: [Errno 2] No such file"),
    ],
)
def test_bad_usage_is_explained(words, status, message, capsys):
    assert checker.main(words) == status
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        (WIDE, 0, "of `values`"),
        (("error_bound", 0), 1, "not valid: the bounds"),
        (("lower", 0), 2, "unreadable: `lower`"),
    ],
)
def test_each_outcome_has_its_status_and_its_line(change, status, message, tmp_path, capsys):
    (tmp_path / "proof.json").write_text(json.dumps(altered(valid(), change)))
    assert checker.main([str(tmp_path / "proof.json")]) == status
    assert message in capsys.readouterr()[status // 2]


def test_the_checker_imports_only_the_standard_library_and_gmpy2():
    tree = ast.parse(Path(checker.__file__).read_text())
    modules = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"gmpy2"}


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (WIDE, 0),
        (("error_bound", "9" * 5000), 0),
        (("error_bound", "0x1.8p+3"), 0),
        (("error_bound", 0), 1),
        (("lower", 0), 2),
    ],
)
@pytest.mark.parametrize("options", [[], ["-S"]], ids=["gmpy2", "standard library alone"])
def test_the_file_runs_by_itself(options, change, status, tmp_path):
    (tmp_path / "proof.json").write_text(json.dumps(altered(valid("space"), change)))
    result = subprocess.run([sys.executable, *options, checker.__file__, tmp_path / "proof.json"], capture_output=True)
    assert (result.returncode, b"Traceback" in result.stderr) == (status, False)
