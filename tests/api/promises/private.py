"""The few private names that the guard needs, found in whichever module holds them.

Moving one needs no change here. Renaming one does.
"""

import functools
import importlib
import re
from pathlib import Path

import plotstipple

SETTINGS_CLASSES = {
    "recipe": "Recipe",
    "tone": "ToneSettings",
    "file": "FormatOptions",
    "machine": "ProgramOptions",
    "stroke": "Stroke",
    "outlet": "Outlet",
}


@functools.cache
def read_sources():
    """Return each module's text by its name."""
    root = Path(plotstipple.__file__).parent
    return {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path.read_text("utf-8")
        for path in root.rglob("*.py")
    }


@functools.cache
def find(name):
    """Return the one class, function or constant with this name."""
    definition = re.compile(rf"^(class |def )?{name}\b(?(1)|(: .*)? =)", re.MULTILINE)
    homes = [
        module
        for module, text in read_sources().items()
        if name in text and definition.search(text)
    ]
    assert len(homes) == 1, f"The guard needs one definition of {name}, and found {homes}."
    return getattr(importlib.import_module(homes[0].removesuffix(".__init__")), name)
