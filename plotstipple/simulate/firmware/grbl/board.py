"""A GRBL board's serial protocol: real-time bytes, reports, resets, alarms and the main loop."""

import re

from plotstipple.simulate.actions import MOVE, PAUSE
from plotstipple.simulate.firmware.board import MainLoop
from plotstipple.simulate.firmware.grbl import kernel as gcode
from plotstipple.simulate.firmware.grbl import variants
from plotstipple.simulate.firmware.grbl.system_commands import GrblSystemCommands

_HARD_LIMIT, _SOFT_LIMIT, _RESET_IN_MOTION, _RESET_IN_HOMING = 1, 2, 3, 6
_UNHOMED, _AT_LIMIT = 11, 12
_LOCKED = 9
_UNSUPPORTED = 20
_RESET, _DOOR, _JOG_CANCEL = 0x18, 0x84, 0x85
_HAL_SYNONYMS = {0x80: ord("?"), 0x81: ord("~"), 0x82: ord("!")}
_ORDINARY_BYTES = re.compile(rb"[^\r\n?!~\x18\x80-\xff]*[\r\n]?")
_NOT_STORED = re.compile(rb"\([^)]*\)?|;.*|[\x00- /]", re.S)

_REPORTS_PER_OFFSET = 10


class VirtualGrbl(GrblSystemCommands):
    """GRBL 1.1, grblHAL, FluidNC, or the servo fork of 0.9."""

    def _receive(self, wire: bytearray) -> int:
        match = _ORDINARY_BYTES.match(wire)
        if match and match.end():
            self._store(match[0])
            return match.end()
        byte = wire[0]
        if self._is_hal:
            byte = _HAL_SYNONYMS.get(byte, byte)
        if byte == _RESET:
            self._reset()
        elif byte == ord("?"):
            self._ask_for_report()
        elif byte == ord("~"):
            self._resume()
        elif self._variant.is_old and byte >= 0x80:
            self._store(b"#")  # No more a command letter than the byte itself.
        elif byte in (ord("!"), _DOOR) or (byte == _JOG_CANCEL and self._state == "Jog"):
            self._begin_hold("Door" if byte == _DOOR else "Hold")
        return 1

    def _reset(self) -> None:
        if self._ignores_input:
            self._reset_is_due = self.firmware == "fluidnc"  # It queues what the others discard.
            return
        alarm = _RESET_IN_MOTION if self.machine.is_moving else 0
        if self._mode == "Home":
            alarm = _RESET_IN_HOMING
        self._mode = "Alarm" if alarm or self._mode in ("Alarm", "Sleep") else "Idle"
        self._is_homed &= not alarm
        self._is_homed |= self._homing_has(variants.RESET_UNLOCKS)
        self._needs_reset = False
        self._halt()
        self._clear(keep_g92=self._is_hal)
        self._start(self._restart(alarm))

    def _restart(self, alarm: int) -> MainLoop:
        if alarm:
            yield from self._announce_alarm(alarm)
            self._rx_buffer.clear()
        yield from self._main_loop()

    def _announce_alarm(self, alarm: int) -> MainLoop:
        self._mode, self._last_alarm = "Alarm", alarm
        self._send_lines(self._variant.alarm(alarm))
        self._ignores_input, self._report_is_due, self._reset_is_due = True, False, False
        yield from self._sleep(self._variant.alarm_sleep_s)
        self._ignores_input = False

    def _raise_alarm(self, seconds: float) -> None:
        if not (self._is_booting or self._ignores_input or self._needs_reset):
            self._halt()
            self._is_homed = False
            self._start(self._await_reset(_HARD_LIMIT))

    def _await_reset(self, alarm: int) -> MainLoop:
        self._hold, self._needs_reset = "", True
        self._switch_pin_off()
        yield from self._announce_alarm(alarm)
        self._send_lines(self._variant.message("Reset to continue"))
        self._rx_buffer.clear()
        if self._reset_is_due:
            self._needs_reset = False
            self._clear(keep_g92=False)
            yield from self._main_loop()
        if self._variant.is_avr:
            while True:
                yield None
        if self._report_is_due:
            self._report()
        yield from self._read_lines()

    def _ask_for_report(self) -> None:
        if self._ignores_input:
            self._report_is_due = True
        elif not (self._variant.is_avr and (self._mode == "Home" or self._needs_reset)):
            self._report()

    def _main_loop(self) -> MainLoop:
        self._send_lines("", self._variant.banner)
        if self._must_home:
            if self._last_alarm != _UNHOMED:
                yield from self._announce_alarm(_UNHOMED)
            self._mode = "Alarm"
            self._send_lines(self._variant.message("Homing cycle required"))
        elif self._is_hal and self._is_at_limit:
            if self._last_alarm != _AT_LIMIT:
                yield from self._announce_alarm(_AT_LIMIT)
            self._send_lines(self._variant.message("Check Limits"))
        else:
            if self._is_at_limit:
                self._mode = "Alarm"
                self._send_lines(self._variant.message("Check Limits"))
            if self._mode == "Alarm":
                self._send_lines(self._variant.message("'$H'|'$X' to unlock"))
        yield from self._read_lines()

    def _read_lines(self) -> MainLoop:
        last_end = b""
        while True:
            while self._hold or self._mode == "Sleep":
                yield None
            line = yield from self._next_line()
            if self._variant.joins_cr_lf and last_end + line in (b"\r\n", b"\n\r"):
                last_end = b""
                continue
            last_end = line[-1:]
            while self._hold:
                yield None
            yield from self._answer(line[:-1])

    def _answer(self, line: bytes) -> MainLoop:
        if b"; page" in line:
            self.machine.find_page(line)
        if self.firmware == "fluidnc":
            line = line[: self.device.link.line_characters]
        stored = _NOT_STORED.sub(b"", line)
        if not stored or stored.startswith(b"$"):
            self._stuck_error = 0
            self._reader.read_command(b"\n")  # Keeps the count of lines.
            yield from self._system_command(stored.upper().decode("latin-1"))
            return
        error = self._stuck_error
        if self._mode == "Alarm" or (self._is_jogging and self._state == "Jog"):
            error = _LOCKED
        elif self._take_injected_error():
            error = _UNSUPPORTED
        if not error:
            self._is_jogging = False
            n_before = self.machine.n_queued
            error = self._reader.read_command(stored + b"\n")
            if not error:
                yield from self._run_block(self.machine.n_queued - n_before)
        self._stuck_error = error * self._variant.errors_stick
        self._send(f"{self._variant.reply(error)}\r\n")

    def _run_block(self, n_new: int) -> MainLoop:
        machine = self.machine
        if self._mode == "Check":
            machine.drop_last(n_new)
            return
        if self._passes_soft_limits(n_new):
            machine.drop_last(n_new)
            machine.hold(at_once=True)
            machine.run(0)
            self._halt()
            yield from self._await_reset(_SOFT_LIMIT)
        pauses = n_new and machine.actions[machine.tail - 1]["kind"] == PAUSE
        yield from self._await_planner(n_new)
        if pauses:
            self._begin_hold("Hold")
        while self._hold:
            yield None
        if self._reader.state["block"][gcode.FLOW] >= gcode.M2:
            self._send_lines(self._variant.message("Pgm End"))

    def _report(self) -> None:
        state, machine = self._reader.state, self.machine
        offset_mm = state["systems"][(state["modes"][gcode.SYSTEM] - gcode.G54) // 10]
        offset_mm = offset_mm + state["g92"] + (0, 0, state["tool_length"])
        position_mm, inches = self._machine_position(), bool(self._eeprom[13])
        own, work, offset = (
            variants.coordinates(place.tolist(), inches=inches)
            for place in (position_mm, position_mm - offset_mm, offset_mm)
        )
        mask = int(self._eeprom[10])
        n_moves = int((machine.queued["kind"] == MOVE).sum())
        if self._variant.is_old:
            fields = [f"MPos:{own}", f"WPos:{work}", f"Buf:{n_moves}", f"RX:{len(self._rx_buffer)}"]
            fields.append(f"Lim:00{self.limit_pressed:d}")
            chosen = [field for bit, field in enumerate(fields) if mask >> bit & 1]
            self._send_lines(f"<{','.join([self._state, *chosen])}>")
            return
        fields = [self._state, f"MPos:{own}" if mask & 1 else f"WPos:{work}"]
        if mask & 2:
            n_free = max(self.device.motion.planner_moves - n_moves, 0)
            n_free_bytes = max(self._capacity - len(self._rx_buffer) - self._is_hal, 0)
            fields.append(f"Bf:{n_free},{n_free_bytes}")
        power = 0 if state["modes"][gcode.SPINDLE] == gcode.M5 else state["power"]
        fields.append(f"FS:{machine.planner['speed'] * 60:.0f},{power:.0f}")
        fields += ["Pn:X"] * self.limit_pressed
        if self._is_hal and not self._n_reports:  # Its first report after a reset has no offset.
            fields.append("Ov:100,100,100|A:|TLR:0")
            offset = ""
        elif offset != self._reported_offset or self._n_reports % _REPORTS_PER_OFFSET == 0:
            fields.append(f"WCO:{offset}")
        elif self._n_reports % _REPORTS_PER_OFFSET == 1:
            fields.append("Ov:100,100,100")
        self._reported_offset = offset
        self._n_reports += 1
        self._send_lines(f"<{'|'.join(fields)}>")
