"""Loading a method's sample drawing, since `place` reads no drawing formats."""

import dataclasses

from plotstipple.api.drawing.recipe import Recipe
from plotstipple.formats.registry import READ_SUFFIXES, read
from plotstipple.model.marks import Marks
from plotstipple.place.method import PlacementInput


def attach_sample(task: PlacementInput, recipe: Recipe) -> PlacementInput:
    """Add the dots of the file that the method's `sample` setting names, unless it is a scan."""
    path = getattr(recipe.method_settings, "sample", None)
    if path is None or path.suffix.lower() not in READ_SUFFIXES:
        return task
    layers = [layer.marks.dots() for layer in read(path).layers]
    # Only one layer, since pens do not keep clear of each other's dots.
    return dataclasses.replace(task, sample=max(layers, key=len, default=Marks.from_dots([], 1)))
