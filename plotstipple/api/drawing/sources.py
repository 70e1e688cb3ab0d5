"""Embedding a drawing's picture, recipe and input files in it, and extracting them again."""

import dataclasses
import re
from pathlib import Path

from plotstipple.api.drawing.recipe import Recipe
from plotstipple.model.drawing import Drawing
from plotstipple.model.profiles import prefix_errors
from plotstipple.tone.image.picture import MAX_PICTURE_BYTES, Picture, load_picture
from plotstipple.util.errors import InputError, quote
from plotstipple.util.files import read_bytes

_SOURCE = "source"


def embed_sources(drawing: Drawing, picture: Picture, recipe: Recipe) -> Drawing:
    """Attach the picture, the recipe, and each file that the recipe names."""
    names: dict[Path, str] = {}

    def attach(path: Path) -> Path:
        return Path(names.setdefault(path, f"file-{len(names) + 1}{_plain_suffix(path)}"))

    # Machine commands do not belong in a file that people pass around, so only a name is kept.
    values = dataclasses.replace(recipe, device=None).with_files(attach).to_values()
    values["paper"] = f"{drawing.page.width_mm}x{drawing.page.height_mm}mm"
    values["margin_mm"], values["paper_colour"] = drawing.page.margin_mm, drawing.page.colour
    settings = {
        "recipe": values,
        # In an ASCII locale, a file name's accents arrive as escaped bytes.
        "picture_name": picture.name.encode(errors="surrogateescape").decode(errors="replace"),
        "device_name": recipe.device.name if recipe.device else None,
    }
    files = {name: read_bytes(path, max_bytes=MAX_PICTURE_BYTES) for path, name in names.items()}
    return dataclasses.replace(
        drawing, settings=settings, attachments={_SOURCE: picture.data, **files}
    )


def extract_sources(drawing: Drawing, folder: Path) -> tuple[Picture, Recipe]:
    """Return what a drawing was made from. Files that its recipe names are put in `folder`."""
    values = drawing.settings.get("recipe")
    if _SOURCE not in drawing.attachments or not isinstance(values, dict):
        raise InputError("This drawing does not hold its picture. Use a .stipple file from 'make'.")

    def extract(name: Path) -> Path:
        if str(name) not in drawing.attachments or not re.fullmatch(r"file-\d+(\.\w+)?", str(name)):
            raise InputError(f"The file {quote(str(name))} is missing from it.")
        (folder / name).write_bytes(drawing.attachments[str(name)])
        return folder / name

    with prefix_errors("The drawing's settings"):
        # The page comes from the drawing, so that a stored file can never make us open another.
        page = f"{drawing.page.width_mm}x{drawing.page.height_mm}mm"
        recipe = Recipe.from_values({**values, "paper": page, "device": None}).with_files(extract)
    name = str(drawing.settings.get("picture_name", "picture"))
    return load_picture(drawing.attachments[_SOURCE], name=name), recipe


def _plain_suffix(path: Path) -> str:
    return path.suffix.lower() if re.fullmatch(r"\.[A-Za-z0-9]{1,10}", path.suffix) else ""
