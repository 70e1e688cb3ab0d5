"""Small test pictures, 0.5 mm dots, and the measures that several methods' tests share."""

import dataclasses

import numpy as np
from skimage import data

from plotstipple.model.tone_settings import ToneSettings
from plotstipple.place.method import PlacementInput
from plotstipple.place.registry import find_method
from plotstipple.tone.edits.clip import clip_area, clip_marks, clip_weight
from plotstipple.tone.target import Target
from tests.scoring import marks_tone

DOT_MM = 0.5


def place_marks(name, target, *, n_dots=None, layer=0, seed=0, **settings):
    method = find_method(name)
    job = PlacementInput(target, DOT_MM, seed=seed, n_dots=n_dots, layer=layer)
    return method.place(job, method.settings(**settings))


def flat(coverage, side_mm=20):
    return Target(np.full((4, 4), coverage), side_mm, side_mm)


def photo(side_mm=30):
    return Target(1 - data.camera()[:256, 128:384] / 255, side_mm, side_mm)


def target_from_function(ink_at, side_mm=40):
    """Sample a function of (x_mm, y_mm), four times finer than the target's pixels."""
    n_pixels = round(side_mm * 8)
    y_mm, x_mm = (np.mgrid[: 4 * n_pixels, : 4 * n_pixels] + 0.5) / 32
    coverage = ink_at(x_mm, y_mm).reshape(n_pixels, 4, n_pixels, 4).mean(axis=(1, 3))
    return Target(coverage, side_mm, side_mm)


def below_slant_mm(x_mm, y_mm):
    """The signed distance from a line that falls by 7 degrees."""
    return (y_mm - 18) * np.cos(0.12) - x_mm * np.sin(0.12)


def worst_wedge_bias(name, levels=(0.05, 0.5, 0.85, 1.0), **settings):
    patches = [flat(level, 16) for level in levels]
    return max(abs(marks_tone(place_marks(name, t, **settings), t, DOT_MM).bias) for t in patches)


def place_clipped(place, job, settings, outline):
    """Place marks inside a --clip, and cut off what crosses it."""
    tone, target = ToneSettings(clip=outline), job.target
    size_mm = target.width_mm, target.height_mm
    inside = target.with_coverage(
        target.coverage * clip_weight(tone.clip, size_mm, target.coverage.shape)
    )
    job = dataclasses.replace(job, target=inside, clip=clip_area(tone.clip, size_mm))
    return clip_marks(place(job, settings), tone, size_mm)
