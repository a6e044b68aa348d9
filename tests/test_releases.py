"""What a release offered keeps working. Each file in `releases` is what `surface.py` printed for that commit."""

import importlib
import json
from pathlib import Path

import pytest
import surface

RELEASES = sorted((Path(__file__).parent / "releases").glob("*.jsonl"))


def breaks(then, now):
    """Is there a call that suited the old parameters, and does not suit the new ones?"""
    places, later = ([word.rstrip("=") for word in words if word[0] != "*"] for words in (then, now))
    optional = {word.strip("*="): word.endswith("=") for word in now}
    required = {word.strip("*") for word in then if not word.endswith("=")}
    is_lost = later[: len(places)] != places or any(word.strip("*=") not in optional for word in then)
    return is_lost or any(not has_default and name not in required for name, has_default in optional.items())


@pytest.mark.parametrize(
    ("now", "broken"),
    [("a b= *c=", False), ("a= b= d= *c= *e=", False), ("a b *c=", True), ("b= a *c=", True), ("a *b= *c=", True)],
)
def test_a_change_of_signature_is_told_from_an_extension(now, broken):
    assert breaks(["a", "b=", "*c="], now.split()) == broken


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_signature_and_option_is_kept(path):
    names, options, lost = surface.names(), surface.options(), []
    for key, then in map(json.loads, path.read_text().splitlines()):
        if ":" not in key:
            lost += [f"{key} {flag}" for flag in then if flag not in options.get(key, ())]
        elif key not in names or (then is not None and breaks(then, names[key] or [])):
            lost.append(key)
    assert lost == []


def test_a_former_name_gives_the_very_module_of_today():
    assert importlib.import_module("opverify.oracles.families").shapes is importlib.import_module(
        "opverify.oracles.inputs.families.shapes"
    )
