"""An HP-GL plotter on RS-232: a buffer, the escapes that ask about it, and XON/XOFF."""

import re
from typing import ClassVar

from plotstipple.simulate.firmware.board import MainLoop, VirtualPlotter
from plotstipple.simulate.firmware.hpgl import kernel as commands
from plotstipple.simulate.firmware.hpgl.reader import HpglReader

_ESC = 0x1B
_BAD_ESCAPE, _BAD_PARAMETER, _OVERFLOW = 11, 12, 16
_TAKING_PARAMETERS = b"@HIMNPQST"
_MAX_ESCAPE_BYTES = 64
_BYTES_AT_A_TIME = 64
_INSTRUCTION = re.compile(rb"[;\s]*[A-Za-z]{2}[^;]*;")


class VirtualHpgl(VirtualPlotter):
    """It reads no further than the step that it is taking, so the buffer empties as it plots."""

    firmwares: ClassVar = ("hpgl",)

    def _power_up(self) -> None:
        self._reader = HpglReader(self.machine)
        self._reader.read_command(b"IN;SP1;")
        self._reader.state["one_at_a_time"] = True
        self._reader.state["has_pen"] = self._is_new
        self.machine.send_pen_now(1.0)
        self._escape = b""
        self._error = self._link_error = 0
        self._is_initialised = True
        self._is_viewing = self._lever_is_up = False
        self._scaling_tag = b""
        self._forget_handshake()

    def _forget_handshake(self) -> None:
        self._xon = self._xoff = ""
        self._xoff_at_free_bytes = 0
        self._has_sent_xoff = False

    def _reply(self, *values: object) -> None:
        self._send(",".join(map(str, values)) + "\r")

    def press_button(self) -> None:
        """Lower the paper lever if it is up; else pause or go on, as VIEW does."""
        self._is_viewing = not (self._is_viewing or self._lever_is_up)
        self._lever_is_up = False
        self._run_firmware()

    def _raise_alarm(self, seconds: float) -> None:
        self._lever_is_up = True

    def _push_home(self) -> None:
        """Its servos hold the carriage, and it always knows where that is."""

    # The interface.

    def _receive(self, wire: bytearray) -> int:
        if self._has_sent_xoff and self.host_obeys_xoff:
            return 0
        if self._escape or wire[0] == _ESC:
            self._take_escape_byte(wire[0])
            return 1
        end = wire.find(_ESC)
        n_bytes = len(wire) if end < 0 else end
        n_free = self._capacity - len(self._rx_buffer)
        if self.device.link.flow == "rtscts":
            n_bytes = min(n_bytes, n_free)
        elif self._xoff and not self._has_sent_xoff:
            n_bytes = min(n_bytes, max(n_free - self._xoff_at_free_bytes, 1))
        elif n_free:  # The parser gets its turn before anything overflows.
            n_bytes = min(n_bytes, n_free)
        if not self._store(wire[:n_bytes]):
            self._link_error = _OVERFLOW
        if self._xoff and not self._has_sent_xoff and n_free - n_bytes <= self._xoff_at_free_bytes:
            self._has_sent_xoff = True
            self._send(self._xoff)
        return n_bytes

    def _take_escape_byte(self, byte: int) -> None:
        self._escape = escape = (b"" if byte == _ESC else self._escape) + bytes([byte])
        if escape in (b"\x1b", b"\x1b."):
            return
        takes_parameters = escape[1:2] == b"." and escape[2] in _TAKING_PARAMETERS
        is_open = len(escape) == 3 or byte in b"0123456789;"
        if takes_parameters and is_open and len(escape) < _MAX_ESCAPE_BYTES:
            return
        self._escape = b""
        if escape[1:2] != b".":
            self._link_error = _BAD_ESCAPE
        elif not takes_parameters:
            self._execute_escape(chr(byte))
        elif byte == ord(":"):
            self._set_handshake(chr(escape[2]), [int(n or 0) for n in escape[3:-1].split(b";")])
        else:
            self._link_error = _BAD_PARAMETER

    def _execute_escape(self, letter: str) -> None:
        if letter == "B":
            self._reply(self._capacity - len(self._rx_buffer))
        elif letter == "L":
            self._reply(self._capacity)
        elif letter == "O":
            self._reply(8 * (not self._rx_buffer) + 16 * self._is_viewing + 32 * self._lever_is_up)
        elif letter == "E":
            self._reply(self._link_error)
            self._link_error = 0
        elif letter == "K":
            self._rx_buffer.clear()
            self._reader.abandon_command()
            self._send_xon_if_due()
        elif letter == "R":
            self._forget_handshake()
        elif letter not in "J()YZ":
            self._link_error = _BAD_ESCAPE

    def _set_handshake(self, letter: str, numbers: list[int]) -> None:
        def characters(codes: list[int]) -> str:
            return "".join(chr(code % 128) for code in codes if code)

        if letter == "I":
            self._xoff_at_free_bytes = min(numbers[0] or 80, self._capacity - 1)
            self._xon = characters(numbers[2:])
        elif letter == "N":
            self._xoff = characters(numbers[1:])

    def _send_xon_if_due(self) -> None:
        half_of_usable = (self._capacity - self._xoff_at_free_bytes) // 2
        if self._has_sent_xoff and len(self._rx_buffer) <= half_of_usable:
            self._has_sent_xoff = False
            self._send(self._xon)

    # The instructions.

    def _main_loop(self) -> MainLoop:
        reader, inbox = self._reader, self._rx_buffer
        while True:
            while not inbox or self._is_viewing or self._lever_is_up:
                yield None
            if self._refuses_next_command and (lost := _INSTRUCTION.match(inbox)):
                reader.error, n_read = commands.UNKNOWN_COMMAND, lost.end()
                self._refuses_next_command = False
            else:
                n_read = reader.read(bytes(inbox[:_BYTES_AT_A_TIME]), 0)
            del inbox[:n_read]
            self._send_xon_if_due()
            self._error, reader.error = self._error or reader.error, 0
            if reader.last_command:
                self._follow_up(*reader.last_command)
                reader.last_command = None
            if self.machine.n_queued:
                yield 0

    def _follow_up(self, name: str, numbers: list[float]) -> None:
        """Do the part of an instruction that only a host can notice."""
        if name == "IN":
            self._is_initialised, self._error = True, 0
        elif name == "IP":
            tag = b"IP%s;" % b",".join(b"%d" % number for number in numbers)
            self.machine.find_page(self._scaling_tag + tag)
            self._scaling_tag = tag
        elif answer := self._answer(name):
            self._reply(*answer)

    def _answer(self, name: str) -> tuple[object, ...]:
        reader, state = self._reader, self._reader.state
        match name:
            case "OS":
                status = 16 + int(state["is_down"]) + 8 * self._is_initialised
                self._is_initialised = False
                return (status + 32 * bool(self._error),)
            case "OE":
                error, self._error = self._error, 0
                return (error,)
            case "OI":
                model = re.search(r"7\d{3}[ab]", self.device.name, re.I)
                is_roland = "dxy" in self.device.name.lower()
                return (model[0].upper() if model else "DXY-1200" if is_roland else "7475A",)
            case "OA":
                return (*map(round, state["carriage"]), int(state["is_down"]))
            case "OC":
                return (*map(round, state["commanded"]), int(state["wants_down"]))
            case "OP":
                return tuple(map(round, reader.scaling_points))
            case "OW":
                low, high = reader.limits[:2] * 2, reader.limits[2:] * 2
                return tuple(map(round, state["window"].clip(low, high)))
        per_mm = round(self.device.motion.steps_per_mm)
        fixed = {"OH": reader.limits, "OF": (per_mm, per_mm), "OD": (0, 0, 0)}
        return {**fixed, "OO": (0, 1, 0, 0, 1, 0, 0, 0)}.get(name, ())
