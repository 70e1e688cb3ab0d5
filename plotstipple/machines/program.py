"""A drawing as one machine's program: to write to a file, to stream, or to time."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np

from plotstipple.dialects.registry import writer_for
from plotstipple.machines import bed, parking
from plotstipple.machines.plan import Planner, Run, runs
from plotstipple.machines.writer import Writer
from plotstipple.model.device import Device
from plotstipple.model.drawing import Drawing
from plotstipple.model.placement import Placement
from plotstipple.model.program_options import ProgramOptions
from plotstipple.util import progress
from plotstipple.util.arrays import Floats
from plotstipple.util.errors import InputError

_DEFAULTS = ProgramOptions()


class Program:
    """The commands that plot a drawing. Making one checks the reach, unless given a placement.

    If the drawing is one layer of a `whole`, the pen waits clear of all of that.
    """

    def __init__(
        self,
        drawing: Drawing,
        device: Device,
        options: ProgramOptions = _DEFAULTS,
        placement: Placement | None = None,
        whole: Drawing | None = None,
    ) -> None:
        self.drawing = drawing
        self.device = device
        self.placement = placement or bed.place_on_bed(drawing, device, options)
        self.writer = writer_for(device, options)
        self._options = options
        self._planner = Planner(device, self.placement, options)
        self._park_steps = _park_steps(whole or drawing, device, self.placement)

    def chunks(self, advance: Callable[[int], None] = lambda _: None) -> Iterator[bytes]:
        """Yield the program in whole lines, and tell `advance` of the points in each part."""
        if any(layer.marks.fill_rgb is not None for layer in self.drawing.layers):
            progress.notice(
                "A machine draws only the outlines of filled tiles. For tone, --set tiles=hatched."
            )
        writer = self.writer
        yield writer.encode(self._preamble())
        for run, prompt in self._runs():
            pause = writer.pause(prompt) if prompt else []
            yield writer.encode([*pause, *writer.begin_run(run.pen_number)])
            layer_writer = self._writer_of(run)
            for path in self._planner.paths(run):
                yield from layer_writer.texts(path)
                advance(path.n_points)
            yield writer.encode(writer.end_run())
        yield writer.encode(writer.ending())

    def seconds(self) -> float:
        """How long the machine works."""
        return self.writer.setup_seconds() * (1 + self._sets_up_twice) + sum(
            sum(map(self._writer_of(run).seconds, self._planner.paths(run)))
            for run, _ in self._runs()
        )

    def _writer_of(self, run: Run) -> Writer:
        """A laser's layers may each have their own power and pulse."""
        if not (self.device.is_laser and self._options.laser_layers):
            return self.writer
        return writer_for(self.device, self._options.for_layer(run.layer_index))

    def _preamble(self) -> list[str]:
        device, tag, setup = self.device, self.placement.tag(self.device), self.writer.setup()
        if device.dialect == "hpgl":  # IN and PS reset the scaling points, so the tag comes last.
            return [*setup, *(f"{command};" for command in device.start_commands), *tag]
        homing = [device.home_command] if device.home_first else []
        return [*tag, *setup, *homing, *device.start_commands, *setup * self._sets_up_twice]

    @property
    def _sets_up_twice(self) -> bool:
        """A user's G-code may leave inches or relative moves in force, and homing may move Z."""
        device = self.device
        homes_z = device.home_first and device.lift.kind == "z"
        return device.dialect in ("grbl", "marlin") and (homes_z or bool(device.start_commands))

    def _runs(self) -> Iterator[tuple[Run, str | None]]:
        """Each run, with what a person must do before it."""
        pen_number = 0
        for run in self._parked_runs():
            if run.first and self.device.is_laser:
                yield run, "Take a break. The beam is off"
            elif run.first:
                yield run, f"Refresh the pen {run.layer.pen.name}"
            else:
                yield run, self._pen_prompt(run) if run.pen_number != pen_number else None
            pen_number = run.pen_number

    def _parked_runs(self) -> Iterator[Run]:
        from_steps, layers = (0, 0), self.drawing.layers
        last_steps = (0, 0) if parking.ends_at_origin(self.device) else self._park_steps
        all_runs = itertools.chain(runs(layers, self._options.refresh_every), [None])
        for run, following in itertools.pairwise(all_runs):
            assert run is not None
            to_steps = self._park_steps if following else last_steps
            yield dataclasses.replace(run, from_steps=from_steps, to_steps=to_steps)
            from_steps = to_steps

    def _pen_prompt(self, run: Run) -> str | None:
        n_stalls = self.device.pens
        if self.device.is_laser or run.pen_number % n_stalls:
            return None
        if n_stalls == 1:
            return f"Put in the pen {run.layer.pen.name}"
        pens = {other.pen_number: other.layer.pen.name for other in runs(self.drawing.layers, 0)}
        names = list(pens.values())[run.pen_number : run.pen_number + n_stalls]
        return f"From stall 1 on, load {', '.join(names)}"


def _park_steps(drawing: Drawing, device: Device, placement: Placement) -> tuple[int, int]:
    ink_mm, inked = None, [layer.marks.xy_mm for layer in drawing.layers if len(layer.marks)]
    if inked and parking.may_wait_on_drawing(device, _box(placement.corners_mm)):
        corners_mm = np.reshape([_box(xy_mm) for xy_mm in inked], (-1, 2))
        ink_mm = _box(placement.to_machine(corners_mm))
    steps = np.multiply(parking.waiting_place_mm(device, ink_mm), device.motion.steps_per_mm)
    x_steps, y_steps = np.rint(steps).clip(*bed.reach_steps(device))
    return int(x_steps), int(y_steps)


def _box(xy_mm: Floats) -> parking.Box:
    x_mm, y_mm = xy_mm.T
    return float(x_mm.min()), float(y_mm.min()), float(x_mm.max()), float(y_mm.max())


def check_fits_a_file(device: Device, options: ProgramOptions, n_pens: int) -> None:
    """Refuse a job whose pauses the machine would run through, if any program sent it."""
    if device.dialect != "hpgl":
        return
    if options.refresh_every:
        cause, mend = "to refresh the pen", "Leave --refresh-every out"
    elif n_pens > device.pens:
        cause = f"for a change of pens, and {device.name} holds {device.pens} of the {n_pens}"
        mend = "Write a file per pen with --per-pen"
    else:
        return
    raise InputError(
        f"An HP-GL file cannot pause {cause}. {mend}, or save a .stipple file and send it with "
        "'plotstipple plot'."
    )


def write_program(
    drawing: Drawing,
    device: Device,
    file: BinaryIO,
    options: ProgramOptions = _DEFAULTS,
    *,
    layer: int | None = None,
) -> Placement:
    """Write the program for a drawing, or for one layer of it, and say how the page lies.

    A layer lies where it would in the whole drawing, so that files per pen are in register.
    """
    whole, placement = drawing, bed.place_on_bed(drawing, device, options)
    if layer is not None:
        drawing = dataclasses.replace(drawing, layers=(drawing.layers[layer],))
        options = options.for_layer(layer)
    check_fits_a_file(device, options, len({run.pen_number for run in runs(drawing.layers, 0)}))
    program = Program(drawing, device, options, placement, whole)
    n_points = sum(len(part.marks.xy_mm) for part in drawing.layers)
    with progress.task("Writing the program", n_points) as advance:
        file.writelines(program.chunks(advance))
    return placement


def estimate_seconds(
    drawing: Drawing, device: Device, options: ProgramOptions = _DEFAULTS
) -> float:
    """How long the machine will work. A drawing beyond its reach is timed as if it were not."""
    page = drawing.page
    try:
        placement = bed.place_on_bed(drawing, device, options)
    except bed.OutOfReachError:
        placement = Placement.on_bed(device, page.width_mm, page.height_mm)
    return Program(drawing, device, options, placement).seconds()
