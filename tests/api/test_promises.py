"""Nothing that a release offered is lost, and the guard notices when something is."""

import hashlib
import json

import pytest
import typer
from starlette.routing import Route

import plotstipple
from tests.api.promises import facts
from tests.api.promises.collect import collect_facts
from tests.api.promises.facts import facts_of, find_breaks

RELEASED = facts.read(facts.RELEASED)
RELEASED_SHA256 = "46222a5629662c48"


def test_the_list_of_the_release_is_as_it_was_released():
    text = facts.RELEASED.read_text("utf-8")
    assert hashlib.sha256(text.encode()).hexdigest().startswith(RELEASED_SHA256)


def test_no_promise_is_broken_and_none_is_made_unawares():
    present = collect_facts()
    assert find_breaks(RELEASED, present) == [], "Programs rely on these."
    unlisted = (present ^ facts.read(facts.ADDED)) - RELEASED
    assert not unlisted, "If these are meant, run: python -m tests.api.promises"


@pytest.fixture
def breaks():
    """Report what a change to the product breaks in one section of the guard."""

    def after(section, change):
        present = collect_facts(section)
        before, added = present & RELEASED, present - RELEASED
        change()
        return find_breaks(before, collect_facts(section) - added)

    return after


def test_a_removed_member_is_noticed(breaks, monkeypatch):
    found = breaks("python", lambda: monkeypatch.delattr(plotstipple.Drawing, "n_lifts"))
    assert "lost python Drawing.n_lifts" in found


def test_a_changed_or_removed_default_is_noticed(breaks, monkeypatch):
    defaults = plotstipple.order.__kwdefaults__ | {"seed": 1}
    del defaults["effort"]
    found = breaks(
        "python", lambda: monkeypatch.setattr(plotstipple.order, "__kwdefaults__", defaults)
    )
    assert found == [
        "lost python order effort: default 'normal'",
        "lost python order seed: default 0",
        "new demand python order effort: required",
    ]


@pytest.mark.parametrize(
    ("take", "wanted"),
    [
        (lambda self, which, reverse=None, more=1: 0, None),
        (lambda self, which=None, reverse=None: 0, None),
        (lambda self, which, more=1, reverse=None: 0, "lost {} reverse: position 1"),
        (lambda self, which, *, reverse=None: 0, "lost {} reverse: position 1"),
        (lambda self, which, /, reverse=None: 0, "lost {} which: keyword"),
        (lambda self, which, reverse=None, *, more: 0, "new demand {} more: required"),
    ],
)
def test_a_signature_may_only_grow_optional_arguments(breaks, monkeypatch, take, wanted):
    take.__annotations__["return"] = plotstipple.Marks
    found = breaks("python", lambda: monkeypatch.setattr(plotstipple.Marks, "take", take))
    assert found == ([wanted.format("python Marks.take")] if wanted else [])


def test_a_removed_flag_is_noticed(breaks, monkeypatch):
    get_command = typer.main.get_command

    def without_short_flag(app):
        root = get_command(app)
        (output,) = (each for each in root.commands["make"].params if "-o" in each.opts)
        output.opts.remove("-o")
        return root

    found = breaks(
        "command", lambda: monkeypatch.setattr(typer.main, "get_command", without_short_flag)
    )
    assert "lost command make -o" in found


def test_a_removed_json_key_is_noticed(breaks, monkeypatch):
    dumps = json.dumps

    def renaming(value, **options):
        return dumps(value, **options).replace('"low":', '"lowest":')

    found = breaks("list", lambda: monkeypatch.setattr(json, "dumps", renaming))
    assert "lost json list methods $[].settings[].low" in found


def test_a_removed_route_is_noticed(breaks, monkeypatch):
    make_route = Route.__init__

    def renaming(route, path, *arguments, **options):
        make_route(route, path.replace("/picture", "/photo"), *arguments, **options)

    found = breaks("route", lambda: monkeypatch.setattr(Route, "__init__", renaming))
    assert "lost route /picture: GET" in found


@pytest.mark.parametrize(
    ("claims", "is_break"),
    [
        (("min 0", "max 20"), False),
        ((), False),
        (("min 2", "max 10"), True),
        (("min 1", "max 9"), True),
    ],
)
def test_a_range_may_only_widen(claims, is_break):
    promised = facts_of("setting pen size", "min 1", "max 10")
    assert bool(find_breaks(promised, facts_of("setting pen size", *claims))) == is_break
