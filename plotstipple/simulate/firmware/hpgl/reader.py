"""HP-GL, beyond the four pen commands that the kernel reads: scaling, windows, arcs and pens."""

import math
import re
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from plotstipple.simulate.actions import FETCH, new_record
from plotstipple.simulate.firmware import arcs
from plotstipple.simulate.firmware.hpgl import kernel as commands
from plotstipple.simulate.firmware.reader import Reader
from plotstipple.simulate.geometry import travel_limits_mm
from plotstipple.simulate.machine import Machine
from plotstipple.util import progress
from plotstipple.util.arrays import Floats

_MAX_UNITS = 32768
_MIN_SPEED_MM_S = 3.8
_NO_WINDOW = (-math.inf, -math.inf, math.inf, math.inf)
_CHORD_DEGREES = 5.0  # Unless an instruction gives its own.
_END_OF_TEXT = b"\x03"

# Where a 7475A puts P1 and P2, by the far corner of its reach. Other plotters get their corners.
_SCALING_POINTS: dict[tuple[int, ...], tuple[int, ...]] = {
    (11040, 7721): (603, 521, 10603, 7721),
    (16158, 11040): (170, 602, 15370, 10602),
    (10365, 7962): (250, 596, 10250, 7796),
    (16640, 10365): (522, 259, 15722, 10259),
}
_WITHOUT_EFFECT = {
    *(f"O{letter}" for letter in "ACDEFHIOPSW"),
    *("AF", "AH", "AP", "AS", "CA", "CP", "CS", "CT", "CV", "DC", "DI", "DP", "DR", "EC", "ES"),
    *("FS", "FT", "GM", "IM", "LO", "NR", "PG", "PS", "PT", "SA", "SI", "SL", "SR", "SS", "TL"),
}
_NOT_DRAWN = {
    **dict.fromkeys(("LB", "PB", "UC", "SM"), "text"),
    **dict.fromkeys(("RA", "RR", "WG", "FP", "PM", "EP"), "fills"),
    **dict.fromkeys(("XT", "YT"), "ticks"),
    "LT": "dashes",
}
_ESCAPE = re.compile(
    rb"\.[@HIMNPQST][0-9;]{0,60}:?|\.[^@HIMNPQST]|[%&*(][ -?`-~]{0,30}[@-^]?|[^.]", re.S
)


class HpglReader(Reader):
    """Reads for an HP 7475A and its relatives. Coordinates here are plotter units."""

    ending: ClassVar = b";;;"  # It may have to end an escape sequence first.
    errors: ClassVar = {
        commands.UNKNOWN_COMMAND: "it is an unknown instruction (error 1)",
        commands.WRONG_COUNT: "the number of parameters is wrong (error 2)",
        commands.BAD_VALUE: "a parameter is out of range (error 3)",
        commands.OVERFLOW: "a position is beyond 32,767 units (error 6)",
    }

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        device = machine.device
        self._kernel = commands.read
        self.limits = tuple(round(mm / device.step_mm) for mm in travel_limits_mm(device.bed))
        self.state = new_record(
            commands.STATE,
            mm_per_unit=device.step_mm,
            raise_s=device.lift.raise_ms / 1000,
            lower_s=device.lift.lower_ms / 1000,
            turned_origin=self.limits[2] + self.limits[0],
            has_pen=True,
            speed_mm_s=math.inf,
            commanded=machine.position_mm[:2] / device.step_mm,
            carriage=np.rint(machine.position_mm[:2] / device.step_mm),
        )
        self.last_command: tuple[str, list[float]] | None = None  # The last left to Python.
        self.scaling_points = self._default_scaling_points()
        self._user_range: tuple[float, ...] = ()
        self._label_end = _END_OF_TEXT
        self._skip: Callable[[bytes, int], int] | None = None
        self._escape = b""
        self._told: set[str] = set()
        self._handlers: dict[str, tuple[Callable[..., int | None], tuple[int, ...]]] = {
            "IN": (self._initialise, (0, 1)),
            "DF": (self._set_defaults, (0,)),
            "SP": (self._select_pen, (0, 1)),
            "VS": (self._set_speed, (0, 1, 2)),
            "IP": (self._set_scaling_points, (0, 2, 4)),
            "SC": (self._set_scale, (0, 4)),
            "IW": (self._set_window, (0, 4)),
            "RO": (self._rotate, (0, 1)),
            "CI": (self._circle, (1, 2)),
            "AA": (self._arc, (3, 4)),
            "AR": (self._relative_arc, (3, 4)),
            **dict.fromkeys(("EA", "RA"), (self._rectangle, (2,))),
            **dict.fromkeys(("ER", "RR"), (self._relative_rectangle, (2,))),
            **dict.fromkeys(("EW", "WG"), (self._wedge, (3, 4))),
        }
        self._set_defaults()

    def read(self, data: bytes, at: int) -> int:
        return self._skip(data, at) if self._skip else super().read(data, at)

    def abandon_command(self) -> None:
        self._skip, self._escape = None, b""
        for name in ("n_letters", "n_numbers", "sign", "digits", "divisor"):
            self.state[name] = 0

    def _handle_in_python(self, job: int) -> int:
        if job == commands.ESCAPE:
            self._skip = self._skip_escape
            return 0
        name = int(self.state["name"]).to_bytes(2).decode()
        if job == commands.TEXT_FOLLOWS:
            return self._begin_text(name)
        numbers = self.state["numbers"][: self.state["n_numbers"]].tolist()
        self.last_command = (name, numbers)
        if name in _NOT_DRAWN and (numbers or name != "LT"):
            self._notify_not_drawn(name)
        if name in self._handlers:
            handler, counts = self._handlers[name]
            if len(numbers) not in counts:
                return commands.WRONG_COUNT
            if any(abs(number) > _MAX_UNITS for number in numbers):
                return commands.BAD_VALUE
            return handler(*numbers) or 0
        return 0 if name in _WITHOUT_EFFECT or name in _NOT_DRAWN else commands.UNKNOWN_COMMAND

    def _notify_not_drawn(self, name: str) -> None:
        if name not in self._told:
            self._told.add(name)
            progress.notice(f"The simulator leaves out the {_NOT_DRAWN[name]} of {name}.")

    # Bytes that are not instructions.

    def _begin_text(self, name: str) -> int:
        if name in ("DT", "SM"):
            self._skip = self._take_label_end if name == "DT" else self._take_symbol
            return 0
        is_label = name in ("LB", "BL", "WD")
        end = self._label_end if is_label else b";"
        self._skip = lambda data, at: self._skip_through(end, data, at)
        if name == "LB":
            self._notify_not_drawn(name)
        return 0 if is_label else commands.UNKNOWN_COMMAND  # The others are HP-GL/2.

    def _skip_through(self, end: bytes, data: bytes, at: int) -> int:
        found = data.find(end, at)
        stop = len(data) if found < 0 else found + 1
        self.state["n_line_ends"] += data.count(b"\n", at, stop)
        if found >= 0:
            self._skip = None
        return stop

    def _take_label_end(self, data: bytes, at: int) -> int:
        self._skip = None
        self._label_end = _END_OF_TEXT if data[at] == ord(";") else data[at : at + 1]
        return at + 1

    def _take_symbol(self, data: bytes, at: int) -> int:
        self._skip = None
        if data[at] != ord(";"):
            self._notify_not_drawn("SM")
        return at + 1

    def _skip_escape(self, data: bytes, at: int) -> int:
        """Pass over a device control or PCL sequence. The next byte shows where it ends."""
        longer = self._escape + data[at : at + 1]
        if longer == b"." or _ESCAPE.fullmatch(longer):
            self._escape = longer
            return at + 1
        self._skip, self._escape = None, b""
        return at

    # Set-up.

    def _default_scaling_points(self) -> tuple[float, ...]:
        left, bottom, right, top = _SCALING_POINTS.get(self.limits[2:], self.limits)
        if self.state["turned"]:
            origin = float(self.state["turned_origin"])
            return (bottom, origin - right, top, origin - left)
        return (left, bottom, right, top)

    def _initialise(self, _: float = 0) -> None:
        self.draw_through([self.state["commanded"]], down=False)
        self._rotate()
        self.scaling_points = self._default_scaling_points()
        self._set_defaults()

    def _set_defaults(self) -> None:
        self.state["relative"] = False
        self._label_end = _END_OF_TEXT
        self._set_speed()
        self._set_scale()
        self._set_window()

    def _select_pen(self, number: float = 0) -> int:
        if not 0 <= number <= self.machine.device.pens:
            return commands.BAD_VALUE
        self.state["tail"] = self.machine.tail
        commands.set_pen(self.state, self.machine.actions, False)
        self.machine.tail = int(self.state["tail"])
        self.state["has_pen"] = number >= 1
        if number >= 1:
            self.machine.add(FETCH, self.line, height=int(number))
        return 0

    def _set_speed(self, cm_s: float = math.inf, _pen: float = 0) -> int:
        if cm_s < 0:
            return commands.BAD_VALUE
        self.state["speed_mm_s"] = max(cm_s * 10, _MIN_SPEED_MM_S)
        return 0

    def _set_scaling_points(self, *points: float) -> None:
        if len(points) == 2:
            left, bottom, right, top = self.scaling_points
            points += (points[0] + right - left, points[1] + top - bottom)
        self.scaling_points = points or self._default_scaling_points()
        self._set_scale(*self._user_range)

    def _set_scale(self, *user_range: float) -> int:
        scale, offset = np.ones(2), np.zeros(2)
        if user_range:
            low, high = np.array(user_range[::2]), np.array(user_range[1::2])
            if (abs(high - low) < 1e-4).any():
                return commands.BAD_VALUE
            first, second = np.reshape(self.scaling_points, (2, 2))
            scale = np.where(second == first, 1, second - first) / (high - low)
            offset = first - low * scale
        self._user_range = user_range
        self.state["scale"], self.state["offset"] = scale, offset
        return 0

    def _set_window(self, *corners: float) -> None:
        window = np.sort(np.reshape(corners or _NO_WINDOW, (2, 2)), axis=0)
        self.state["window"] = window.ravel()

    def _rotate(self, degrees: float = 0) -> int:
        if degrees not in (0, 90):
            return commands.BAD_VALUE
        state = self.state
        if bool(degrees) != state["turned"]:
            origin = state["turned_origin"]
            for name in ("commanded", "carriage"):
                x, y = state[name]
                state[name] = (y, origin - x) if degrees else (origin - y, x)
            state["turned"] = bool(degrees)
        return 0

    # Shapes. They are worked out in user units, so unequal scales make ellipses.

    def draw_through(self, points: ArrayLike, *, down: bool) -> None:
        """Go through points in plotter units, and leave the pen up or down."""
        path = np.clip(np.array(points, dtype=float), -_MAX_UNITS, _MAX_UNITS)
        self.machine.make_room(commands.SLOTS_PER_POINT * len(path))
        self.state["wants_down"], self.state["tail"] = down, self.machine.tail
        commands.follow(self.state, self.machine.actions, path)
        self.machine.tail = int(self.state["tail"])

    def _here(self) -> complex:
        return complex(*(self.state["commanded"] - self.state["offset"]) / self.state["scale"])

    def _draw(self, points: ArrayLike, *, down: bool) -> None:
        units = np.multiply(points, self.state["scale"]) + self.state["offset"]
        self.draw_through(units, down=down)

    def _outline(self, points: ArrayLike) -> None:
        """Draw a figure, then come back with the pen as it was."""
        here, was_down = self.state["commanded"].copy(), bool(self.state["wants_down"])
        path = np.asarray(points)
        if abs(complex(*path[0]) - self._here()) > 1e-9:
            self._draw(path[:1], down=False)
        self._draw(path, down=True)
        if not np.allclose(self.state["commanded"], here):
            self.draw_through([here], down=False)
        self.draw_through([here], down=was_down)

    def _chords(self, centre: complex, start: complex, degrees: float, chord: float) -> Floats:
        n_chords = math.ceil(abs(degrees) / min(max(abs(chord), 0.5), 180) - 1e-9)
        ends = arcs.chord_ends(centre, start, math.radians(degrees), n_chords)
        return np.vstack([(start.real, start.imag), ends])

    def _circle(self, radius: float, chord: float = _CHORD_DEGREES) -> None:
        self._outline(self._chords(self._here(), self._here() + radius, 360, chord))

    def _arc(self, x: float, y: float, degrees: float, chord: float = _CHORD_DEGREES) -> None:
        points = self._chords(complex(x, y), self._here(), degrees, chord)
        self._draw(points, down=bool(self.state["wants_down"]))

    def _relative_arc(self, x: float, y: float, *angles: float) -> None:
        self._arc(self._here().real + x, self._here().imag + y, *angles)

    def _rectangle(self, x: float, y: float) -> None:
        left, bottom = self._here().real, self._here().imag
        self._outline([(left, bottom), (x, bottom), (x, y), (left, y), (left, bottom)])

    def _relative_rectangle(self, width: float, height: float) -> None:
        self._rectangle(self._here().real + width, self._here().imag + height)

    def _wedge(
        self, radius: float, first: float, degrees: float, chord: float = _CHORD_DEGREES
    ) -> None:
        centre = self._here()
        rim = self._chords(centre, centre + radius * 1j ** (first / 90), degrees, chord)
        self._outline(np.vstack([(centre.real, centre.imag), rim, (centre.real, centre.imag)]))
