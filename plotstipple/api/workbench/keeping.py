"""A work as a .stipple file, and the copies that let it outlive a crash."""

import dataclasses
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from plotstipple.api.files import load
from plotstipple.api.making import page_and_frame
from plotstipple.api.recipe import Recipe
from plotstipple.api.saving import save
from plotstipple.api.sources import sources_of, with_sources
from plotstipple.api.workbench.choosing import look_of
from plotstipple.api.workbench.values_as_text import as_text
from plotstipple.api.workbench.work import Work
from plotstipple.edit.stroke import Stroke
from plotstipple.formats.placing import check_version
from plotstipple.formats.table import READ_SUFFIXES
from plotstipple.model import progress
from plotstipple.model.device import load_device
from plotstipple.model.drawing import Drawing
from plotstipple.model.errors import InputError, PlotstippleError
from plotstipple.model.files import read_bytes, user_folder
from plotstipple.model.page import load_page
from plotstipple.model.profiles import errors_in, profile_files
from plotstipple.model.program_options import ProgramOptions
from plotstipple.model.settings import Settings, setting
from plotstipple.tone.image.picture import MAX_PICTURE_BYTES, load_picture

VERSION = 1
MOST_COPIES = 10

_KEY = "studio"


@dataclasses.dataclass(frozen=True)
class _Extras(Settings):
    """What a work adds to the settings of a drawing from `make`."""

    version: int = setting(VERSION, "Of these values.", low=1)
    name: str | None = setting(None, "The file that was opened.")
    strokes: tuple[Stroke, ...] = setting((), "What was brushed on the marks.")
    program: ProgramOptions = setting(ProgramOptions(), "Choices for the machine.")
    drawn: bool = setting(True, "False in a copy that was kept before its marks were ready.")
    ordered: bool = setting(True, "False in a copy that was kept before they were in order.")
    patched: bool = setting(False, "Whether painted regions were reworked in place.")
    free_margin: bool = setting(False, "Whether the margin was left to the paper and the device.")


def stored(work: Work) -> Drawing:
    """Return the work as a drawing that holds all of it."""
    drawing = work.drawing
    if work.picture is not None:
        if drawing is None:
            page, frame = page_and_frame(work.picture, work.recipe, work.program)
            drawing = Drawing(page, (), frame)
        drawing = with_sources(drawing, work.picture, work.recipe)
    assert drawing is not None
    extras = _Extras(
        name=work.name,
        strokes=work.strokes,
        program=work.program,
        drawn=work.drawing is not None,
        ordered=work.is_ordered,
        patched=work.is_patched,
        free_margin=work.recipe.margin_mm is None,
    )
    device_name = work.recipe.device and work.recipe.device.name
    settings = {**drawing.settings, "device_name": device_name, _KEY: extras.to_values()}
    return dataclasses.replace(drawing, settings=settings)


def opened(path: Path, name: str, folder: Path, before: Work | None = None) -> Work:
    """Open a picture or a drawing. Files that are inside it are put in `folder`.

    A picture takes the settings of the work `before` it, less those that belong to a picture.
    """
    name = name.encode(errors="replace").decode()
    recipe = look_of(before) if before else Recipe()
    program = before.program if before else ProgramOptions()
    if path.suffix.lower() not in READ_SUFFIXES:
        picture = load_picture(read_bytes(path, max_bytes=MAX_PICTURE_BYTES), name=name)
        return Work(name, picture, recipe, program)
    drawing = load(path)
    if path.suffix.lower() != ".stipple":
        return Work(name, None, Recipe(device=recipe.device), program, drawing=drawing)
    with errors_in(name):
        return _restored(drawing, name, folder)


def _restored(drawing: Drawing, name: str, folder: Path) -> Work:
    extras = _extras_of(drawing.settings.get(_KEY, {}))
    picture, recipe = None, Recipe()
    if "recipe" in drawing.settings:
        picture, recipe = sources_of(drawing, folder)
        recipe = _with_tidy_paper(recipe, drawing)
    if device_name := drawing.settings.get("device_name"):
        if (known := str(device_name).lower()) in profile_files("device"):
            recipe = dataclasses.replace(recipe, device=load_device(known))
        else:
            progress.notice(f"It was made for the device {device_name}, which is not known here.")
    if extras.free_margin:
        recipe = dataclasses.replace(recipe, margin_mm=None)
    work = Work(
        extras.name or name,
        picture,
        recipe,
        extras.program,
        extras.strokes,
        drawing,
        extras.ordered,
        extras.patched,
    )
    return work if extras.drawn else work.to_redraw()


def _extras_of(values: Any) -> _Extras:
    if not isinstance(values, Mapping):
        raise InputError("Its strokes are damaged. Save or copy it again.")
    if isinstance(version := values.get("version"), int):
        check_version("studio", version, VERSION)
    return _Extras.from_values(values)


def _with_tidy_paper(recipe: Recipe, drawing: Drawing) -> Recipe:
    """A file keeps only its page's size. A name is easier to read, and turns with the picture."""
    page, frame = drawing.page, drawing.frame
    names = sorted(profile_files("paper"), key=len) if frame else []
    for name in names:
        assert frame is not None
        try:
            named = load_page(name, aspect=frame.width_mm / frame.height_mm)
        except InputError:
            continue
        if (named.width_mm, named.height_mm) == (page.width_mm, page.height_mm):
            colour = None if named.colour == page.colour else page.colour
            return dataclasses.replace(recipe, paper=name, paper_colour=colour)
    size = f"{as_text(page.width_mm)}x{as_text(page.height_mm)}mm"
    colour = None if load_page(size).colour == page.colour else page.colour
    return dataclasses.replace(recipe, paper=size, paper_colour=colour)


def copies_folder() -> Path:
    return user_folder() / "studio"


def kept_copies() -> list[Path]:
    """List the copies of earlier runs, newest first."""
    times = {}
    for path in copies_folder().glob("work-*.stipple"):
        try:
            times[path] = path.stat().st_mtime_ns
        except OSError:  # Another studio has just cleared it away.
            continue
    return sorted(times, key=times.__getitem__, reverse=True)


class Keeper:
    """Writes the newest work that it is given to a copy of this run's own, on its own thread."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.path = copies_folder() / (
            f"work-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.stipple"
        )
        self.trouble: str | None = None
        self._on_change = on_change
        self._wanted: Work | None = None
        self._written: Work | None = None
        self._is_closed = False
        self._waiting = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="plotstipple-keeper", daemon=True)
        self._thread.start()

    @property
    def is_kept(self) -> bool:
        return self._wanted is self._written and self.trouble is None

    def keep(self, work: Work) -> None:
        with self._waiting:
            self._wanted = work
            self._waiting.notify()

    def close(self) -> None:
        """Finish writing."""
        with self._waiting:
            self._is_closed = True
            self._waiting.notify()
        self._thread.join()

    def _run(self) -> None:
        while True:
            with self._waiting:
                self._waiting.wait_for(lambda: self._is_closed or self._wanted is not self._written)
                work = self._wanted
            if work is None or work is self._written:
                return
            self.trouble = self._write(work)
            self._written = work
            self._on_change()

    def _write(self, work: Work) -> str | None:
        try:
            is_first = not self.path.exists()
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            save(stored(work), self.path)
            for old in kept_copies()[MOST_COPIES:] if is_first else ():
                old.unlink(missing_ok=True)
        except (PlotstippleError, OSError, MemoryError) as error:
            return f"No copy of your work could be kept, so save it yourself. {error}"
        return None
