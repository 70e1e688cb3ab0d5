"""Drawings to plot, and what to demand of the sheet afterwards."""

import dataclasses
import functools

import numpy as np
from scipy.spatial import KDTree

from plotstipple.api.plotting.plot import prepare_plot
from plotstipple.dialects.registry import find_dialect
from plotstipple.model.device import load_device
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.stream.job import summarise_program
from plotstipple.stream.program_file import copy_program

PAGE = Page(100, 100)
CLOSE_MM = 0.07  # A laser's dot is a stroke of 0.05 mm, and can be rejoined at its far end.


def dot_places(n_dots):
    """Jittered rows, to and fro."""
    row, column = np.divmod(np.arange(n_dots), 80)
    grid = np.column_stack([np.where(row % 2, 79 - column, column), row])
    return 20 + 0.7 * grid + np.random.default_rng(n_dots).uniform(-0.15, 0.15, (n_dots, 2))


def dots(n_dots, pens=("black",)):
    parts = np.array_split(dot_places(n_dots), len(pens))
    layers = (
        Layer(Pen(0.5, name=name), Marks.from_dots(part, 0.5))
        for name, part in zip(pens, parts, strict=True)
    )
    return Drawing(PAGE, layers)


def spiral():
    """One long line that never meets itself."""
    angle = np.linspace(3, 40, 300)
    return 50 + angle[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def one_line():
    return Drawing(PAGE, [Layer(Pen(0.5), Marks.from_lines([spiral()], 0.5))])


def variant(name, /, **changes):
    """A device with some values, or values of its tables, changed."""
    device = load_device(name)
    tables = {
        key: dataclasses.replace(getattr(device, key), **value)
        for key, value in changes.items()
        if isinstance(value, dict)
    }
    return dataclasses.replace(device, **(changes | tables))


@functools.cache
def job_of(device, n_dots, pens=("black",)):
    return prepare_plot(dots(n_dots, pens), device)


def repeats_on(plotter, wanted_mm):
    """Demand every dot, in order, and no other ink. Return the length of each run of repeats."""
    result = plotter.result()
    distance_mm, index = KDTree(wanted_mm).query(result.landings_mm)
    assert distance_mm.max() < CLOSE_MM, f"stray marks at {result.landings_mm[distance_mm > 0.1]}"
    missing = np.setdiff1d(np.arange(len(wanted_mm)), index)
    assert not len(missing), f"missing dots {missing}"
    for layer in result.drawing.layers:
        points_mm = layer.marks.xy_mm
        assert KDTree(wanted_mm).query(points_mm)[0].max() < CLOSE_MM, "the pen was dragged"
        assert (np.hypot(*(layer.marks.last_xy_mm - layer.marks.first_xy_mm).T) < CLOSE_MM).all()
    assert plotter.n_overflowed_bytes == 0
    jumps = np.diff(index)
    return (1 - jumps[jumps < 1]).tolist()


def read_job(chunks, device, name):
    """A job that is normalised and surveyed, but not simulated."""
    dialect = find_dialect(device.dialect)
    return summarise_program(copy_program(chunks, dialect.normalise), device, dialect, name)
