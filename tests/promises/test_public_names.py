"""Public names, block ids and flags are promises: tests/data/public_names.txt lists them."""

import subprocess
import sys

import pytest
from support import public_names

STORED = public_names.parse(public_names.STORED.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def current():
    """From a fresh process, in which no other test has registered a name."""
    listed = subprocess.check_output([sys.executable, public_names.__file__, "--print"], text=True)
    return public_names.parse(listed)


def test_every_promise_is_kept(current):
    faults = list(public_names.broken(STORED, current))
    assert not faults, "\n".join(["Users rely on these, so keep them working:", *faults])


def test_every_public_name_is_listed(current):
    new = sorted(key for key, _ in current.items() - STORED.items())
    assert not new, "\n".join(["If these are meant to be public, run tools/public-names:", *new])


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("(a, b=1)", "(a, b=1.0, c=2, *, d=3)", True),
        ("(a, *, b=1, c=2)", "(a=0, c=2, *, b=1)", True),
        ("(a, b=1)", "(a, c=0, b=1)", False),
        ("(a, b=1)", "(a, *, b=1)", False),
        ("(a, b=1)", "(a, b=2)", False),
        ("(a, b=None)", "(a, b)", False),
        ("(a, *, b=1)", "(a, *, c=1)", False),
        ("(a)", "(a, *, b)", False),
        ("(a, **options)", "(a)", False),
        ("(a)", "", False),
        ("one of a b", "one of a b c", True),
        ("one of a b", "one of a c", False),
        ("required", "value", True),
        ("value", "required", False),
        ("default '1'", "default '2'", False),
    ],
)
def test_a_change_is_judged_by_its_callers(old, new, is_kept):
    assert (not list(public_names.broken({"name": old}, {"name": new}))) == is_kept


def test_a_lost_name_and_a_new_required_flag_break_promises():
    old = {"python otfs.Frame": "", "command otfs rx": ""}
    new = {"command otfs rx": "", "command otfs rx --a": "required"}
    new |= {"command otfs new": "", "command otfs new --a": "required"}
    assert list(public_names.broken(old, new)) == [
        "python otfs.Frame is gone",
        "command otfs rx --a is new, and required",
    ]
