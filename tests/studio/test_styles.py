"""A style in the studio gives what it gives on the command line."""

import numpy as np
import pytest

from plotstipple.api.drawing.recipe import Recipe
from plotstipple.model.profiles import profile_files, save_profile
from plotstipple.studio.editor.document import Document
from plotstipple.studio.editor.options import change_edit, set_options, set_style
from plotstipple.tone.image.picture import load_picture

STYLES = sorted(profile_files("style"))
OWN = {"pens": "0.8", "method": "screen", "settings": {"shape": "lines"}, "paper_colour": "ivory"}
OWN |= {"join": True, "dots": 500, "tone": {"rotate": 90, "linear_light": True}}


def document_with(options):
    return Document("grey", load_picture(np.zeros((8, 8), np.uint8)), Recipe.from_options(options))


@pytest.mark.parametrize("name", ["portrait", "illustration", None])
def test_what_a_style_does_not_name_stays(name):
    assert set_style(document_with(OWN), name).recipe == Recipe.from_options(OWN, name)


@pytest.mark.parametrize("first", STYLES)
def test_a_style_leaves_nothing_behind_for_the_next(first):
    styled = set_style(document_with({}), first)
    assert styled.recipe == Recipe.from_options({}, first)
    assert set_style(styled, "portrait").recipe == Recipe.from_options({}, "portrait")
    assert set_style(set_style(document_with(OWN), first), None).recipe == Recipe.from_options(OWN)


def test_what_was_chosen_after_a_style_stays_too():
    document = set_options(set_style(document_with({}), "sepia"), {"pens": "0.8"})
    document = change_edit(document, 0, {"amount": 0.9})
    document = change_edit(document, 3, {"process": "lighter", "region": "circle"})
    own = {"pens": "0.8", "tone": {"edits": "lighter in circle"}}
    assert set_style(set_style(document, "portrait"), None).recipe == Recipe.from_options(own)


def test_a_style_names_what_those_that_it_extends_name():
    save_profile("style", "base", {"time_s": "1h", "method": "screen"})
    save_profile("style", "mine", {"extends": "base", "settings": {"angle_deg": 10}})
    recipe = set_style(document_with(OWN), "mine").recipe
    assert (recipe.dots, recipe.time_s, recipe.pens[0].dot_mm) == (None, 3600, 0.8)
    assert (recipe.settings["shape"], recipe.settings["angle_deg"]) == ("lines", 10)
