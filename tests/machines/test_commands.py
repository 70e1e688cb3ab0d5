"""The single commands for work at the machine."""

import numpy as np
import pytest

from plotstipple.dialects.registry import writer_for
from plotstipple.model.device import load_device
from plotstipple.simulate.geometry import bed_frame
from plotstipple.simulate.program import simulate_chunks
from plotstipple.util.errors import InputError
from tests.machines.samples import KINDS


@pytest.mark.parametrize("name", [name for name in KINDS if name != "grbl-laser"])
def test_the_pen_goes_where_it_is_sent(name):
    device = load_device(name)
    writer = writer_for(device)
    tap = [*writer.pen_down(), *writer.pen_up()]
    commands = [*writer.setup(), *writer.travel([[40, 5], [30, 20]]), *tap]
    commands += [*writer.jog(-2.5, 4), *tap, *writer.travel([9, 8], from_mm=(27.5, 24)), *tap]
    result = simulate_chunks([writer.encode(commands)], device, marks=True)
    assert result.faults == []
    landings_mm = bed_frame(device.bed).to_machine(result.landings_mm)
    np.testing.assert_allclose(landings_mm, [[30, 20], [27.5, 24], [9, 8]], atol=device.step_mm / 2)


def test_what_would_do_harm_is_refused():
    laser = writer_for(load_device("grbl-laser"))
    with pytest.raises(InputError, match="never lights"):
        laser.pen_down()
    with pytest.raises(InputError, match="X401 Y0 is beyond the reach"):
        laser.travel([[0, 0], [401, 0]])
    with pytest.raises(InputError, match="within"):
        laser.jog(float("nan"), 0)


def test_an_ebb_keeps_its_step_counts_only_when_asked():
    writer = writer_for(load_device("axidraw-v3"))
    assert set(writer.setup()) - set(writer.setup(keep_position=True)) == {"EM,1,1"}
