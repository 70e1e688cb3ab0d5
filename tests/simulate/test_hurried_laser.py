"""A virtual laser that runs faster than life must not starve for want of a faster host."""

import math

import numpy as np
import pytest

from plotstipple import Drawing, Layer, Marks, Page, Pen
from plotstipple.api.plotting.emulate import emulate
from plotstipple.api.plotting.plot import Plot, prepare_plot


@pytest.mark.parametrize(
    ("speed", "settings"), [(math.inf, {}), (50, {}), (math.inf, {100: 5, 101: 5})]
)
def test_every_dot_is_burnt_at_any_speed(monkeypatch, speed, settings):
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    xy_mm = np.random.default_rng(0).uniform(10, 11, (12 if settings else 120, 2))
    drawing = Drawing(Page(20, 20), [Layer(Pen(0.2), Marks.from_dots(xy_mm, 0.2))])
    with emulate("grbl-laser", speed=speed, settings=settings, socket=True) as served:
        plot = Plot(prepare_plot(drawing, "grbl-laser"), served.port)
        plot.start()
        while not plot.wait().is_over:
            plot.proceed()
        plot.check()
        with served.locked() as plotter:
            np.testing.assert_allclose(plotter.result().burn_ms, [1.5] * len(xy_mm), rtol=0.05)
