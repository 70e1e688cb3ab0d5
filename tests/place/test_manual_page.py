"""The manual's page of methods has a working recipe for each."""

import re
import shlex
from pathlib import Path

from plotstipple.place.registry import METHOD_NAMES, find_method

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "methods.md").read_text(encoding="utf-8")


def test_every_method_has_a_recipe_whose_settings_it_takes():
    recipes = [shlex.split(text) for text in re.findall(r"`--method ([a-z][^`]*)`", PAGE)]
    assert {name for name, *_ in recipes} == set(METHOD_NAMES)
    for name, *words in recipes:
        pairs = [words[at + 1].split("=") for at, word in enumerate(words) if word == "--set"]
        find_method(name).settings.from_values(dict(pairs))
