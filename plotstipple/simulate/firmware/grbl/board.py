"""A board of the GRBL family."""

import re
from typing import ClassVar

import numpy as np

from plotstipple.model.device import Device
from plotstipple.simulate.actions import MOVE, PAUSE
from plotstipple.simulate.firmware.board import MainLoop, VirtualPlotter
from plotstipple.simulate.firmware.grbl import runaway
from plotstipple.simulate.firmware.grbl import state as gcode
from plotstipple.simulate.firmware.grbl import variants as words
from plotstipple.simulate.firmware.grbl.reader import GrblReader
from plotstipple.simulate.geometry import travel_limits_mm
from plotstipple.util.arrays import Floats

_HARD_LIMIT, _SOFT_LIMIT, _RESET_IN_MOTION, _RESET_IN_HOMING = 1, 2, 3, 6
_UNHOMED, _AT_LIMIT = 11, 12
_UNKNOWN, _HOMING_IS_OFF, _NOT_IDLE, _LOCKED, _NEEDS_HOMING, _TOO_FAR = 3, 5, 8, 9, 10, 15
_BAD_NUMBER, _UNSUPPORTED, _LIMIT_PRESSED, _MUST_HOME, _NEEDS_RESET = 2, 20, 45, 46, 79
_READ_ONLY = 162
_RESET, _DOOR, _JOG_CANCEL = 0x18, 0x84, 0x85
_HAL_SYNONYMS = {0x80: ord("?"), 0x81: ord("~"), 0x82: ord("!")}
_SLIP_MM = 0.25  # The steps that are lost when the motors stop without braking.
_SERVO_MAX_POWER, _SERVO_STEPS = 90, 17
_HOMING_S = 1.0
_REPORTS_PER_OFFSET = 10

_ORDINARY_BYTES = re.compile(rb"[^\r\n?!~\x18\x80-\xff]*[\r\n]?")
_NOT_STORED = re.compile(rb"\([^)]*\)?|;.*|[\x00- /]", re.S)
_SETTING = re.compile(r"\$(\d{1,3})=([-+]?(?:\d{1,9}\.?\d*|\.\d+))", re.A)


class VirtualGrbl(VirtualPlotter):
    """GRBL 1.1, grblHAL, FluidNC, or the servo fork of 0.9.

    Attributes:
        next_hold_runs_away: Make the next feed hold in motion go wrong, wherever it ends.
        limit_pressed: Whether a limit switch stays closed.
        n_runaways: How many feed holds have gone wrong.
    """

    firmwares: ClassVar = tuple(words.VARIANTS)
    next_hold_runs_away = False
    limit_pressed = False
    n_runaways = 0

    def _as_built(self, device: Device) -> Device:
        self._variant = words.VARIANTS[self.firmware]
        fits_as_it_is = self.firmware == "grbl"
        return device if fits_as_it_is else self._variant.fit(device)

    def _default_settings(self) -> dict[str, float]:
        return {str(n): v for n, v in words.settings_for(self.device, self._variant).items()}

    def _build(self) -> None:
        self._reader = GrblReader(self.machine)
        self._reader.read(b"", 0)
        self._eeprom = {int(number): value for number, value in self._settings.items()}
        for number, value in ({32: 0.0} | self._eeprom).items():
            self._reader.change_setting(number, value)
        state = self._reader.state
        if self._variant.is_old:
            state["max_power"], state["servo_steps"] = _SERVO_MAX_POWER, _SERVO_STEPS
            if self.device.is_laser:
                self._reader.change_setting(30, self.device.laser.full_power)
        if self._can_home and not self._homing_has(words.HOME_IS_ZERO):
            far_corner_mm = (
                np.array([*travel_limits_mm(self.device.bed)[2:], 0]) + words.PULL_OFF_MM
            )
            steps_per_mm = state["steps_per_mm"]
            self._reader.set_home(-np.rint(far_corner_mm * steps_per_mm) / steps_per_mm)
        self.machine.on_braked = self._end_braking

    @property
    def _is_hal(self) -> bool:
        return self.firmware == "grblhal"

    @property
    def _can_home(self) -> bool:
        return self._homing_has(words.HOMING_ON) if self._is_hal else bool(self._eeprom[22])

    def _homing_has(self, bits: int) -> bool:
        return self._is_hal and int(self._eeprom[22]) & bits == bits

    @property
    def _must_home(self) -> bool:
        return self._homing_has(words.HOMING_ON | words.HOMING_REQUIRED) and not self._is_homed

    def _power_up(self) -> None:
        self._mode = "Alarm" if self._can_home and not self._is_hal else "Idle"
        self._is_homed = self._is_deaf = self._needs_reset = self._reset_is_due = False
        self._last_alarm = 0
        self._stray_mm = np.zeros(3)  # Counted by the steppers, and unknown to the parser.
        self._reader.believe(np.zeros(3), self.machine.position_mm)
        self._clear(keep_g92=self._is_hal and not self._eeprom[384])

    def _clear(self, *, keep_g92: bool) -> None:
        """Forget what any reset forgets, and switch the spindle pin off."""
        self._hold = ""  # Or the state that it is reported as.
        self._is_jogging = self._cancels_jog = self._has_run_away = False
        self._stuck_error = 0
        self._reported_offset = ""
        self._n_reports = 0
        self._reader.reset(keep_g92=keep_g92)
        self._switch_pin_off()

    def _switch_pin_off(self) -> None:
        if self.device.lift.kind != "z" and not self._is_new:
            self.machine.send_pen_now(float(self._reader.state["off_height"]))

    def _say(self, *lines: str) -> None:
        self._send("".join(f"{line}\r\n" for line in lines))

    # Real-time bytes.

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

    @property
    def _state(self) -> str:
        if self._mode != "Idle":
            return self._mode
        if self._hold and not self._cancels_jog:
            is_braking = self.machine.is_moving
            stage = {"Hold": "01", "Door": "02"}[self._hold][is_braking]
            return self._hold if self._variant.is_old else f"{self._hold}:{stage}"
        if self.machine.kind_in_hand == MOVE:
            return "Jog" if self._is_jogging else "Run"
        return "Idle"

    def _begin_hold(self, name: str) -> None:
        if self._mode == "Idle":
            self._cancels_jog = self._state == "Jog"
            self._hold = name
            self.machine.hold()
            self._after_time()

    def press_hold(self) -> None:
        """Press the machine's own feed-hold button."""
        if not self._is_booting:
            self._begin_hold("Hold")

    def _end_braking(self) -> None:
        if not self._hold or self._has_run_away:
            return
        if not (
            self.next_hold_runs_away or runaway.is_miscounted(self.machine, is_hal=self._is_hal)
        ):
            return
        self.next_hold_runs_away, self._has_run_away = False, True
        self.n_runaways += 1
        by_mm, seconds = runaway.find_stray_move(self.machine, 32 if self._is_hal else 16)
        self.machine.run_away(by_mm, seconds)
        self._reader.state["shift"] += by_mm
        self._stray_mm += by_mm

    def _after_time(self) -> None:
        if not self._hold or self.machine.is_moving:
            return
        if self._cancels_jog:
            self._halt()
            self._hold, self._cancels_jog, self._has_run_away = "", False, False
            self._think()
        elif (self._reader.state["laser_mode"] or self._hold == "Door") and self.beam_lit:
            self._switch_pin_off()

    def _resume(self) -> None:
        if self._hold and not self.machine.is_moving:
            self._hold, self._has_run_away = "", False
            self.machine.planner["holds_next"] = False
            self.machine.planner["holding"] = False

    def press_button(self) -> None:
        self._resume()
        self._think()

    def _machine_position(self) -> Floats:
        state = self._reader.state
        position_mm = self.machine.position_mm - state["shift"] + self._stray_mm
        return np.rint(position_mm * state["steps_per_mm"]) / state["steps_per_mm"]

    def _halt(self) -> None:
        """Stop dead. At speed, the motors slip."""
        steps_per_mm = self._reader.state["steps_per_mm"][:2]
        slip_mm = np.ceil(_SLIP_MM * steps_per_mm) / steps_per_mm * self.machine.is_moving
        self.machine.stop_dead()
        position_mm = self._machine_position()
        position_mm[:2] += slip_mm
        self._stray_mm[:] = 0
        self._reader.believe(position_mm, self.machine.position_mm)

    def _reset(self) -> None:
        if self._is_deaf:
            self._reset_is_due = self.firmware == "fluidnc"  # It queues what the others discard.
            return
        alarm = 0
        if self._mode == "Home":
            alarm = _RESET_IN_HOMING
        elif self.machine.is_moving:
            alarm = _RESET_IN_MOTION
        self._mode = "Alarm" if alarm or self._mode in ("Alarm", "Sleep") else "Idle"
        self._is_homed &= not alarm
        self._is_homed |= self._homing_has(words.RESET_UNLOCKS)
        self._needs_reset = False
        self._halt()
        self._clear(keep_g92=self._is_hal)
        self._start(self._restart(alarm))

    def _restart(self, alarm: int) -> MainLoop:
        if alarm:
            yield from self._announce_alarm(alarm)
            self._inbox.clear()
        yield from self._main_loop()

    def _announce_alarm(self, alarm: int) -> MainLoop:
        self._mode, self._last_alarm = "Alarm", alarm
        self._say(self._variant.alarm(alarm))
        self._is_deaf, self._report_is_due, self._reset_is_due = True, False, False
        yield from self._sleep(self._variant.alarm_sleep_s)
        self._is_deaf = False

    def _raise_alarm(self, seconds: float) -> None:
        if not (self._is_booting or self._is_deaf or self._needs_reset):
            self._halt()
            self._is_homed = False
            self._start(self._await_reset(_HARD_LIMIT))

    def _await_reset(self, alarm: int) -> MainLoop:
        self._hold, self._needs_reset = "", True
        self._switch_pin_off()
        yield from self._announce_alarm(alarm)
        self._say(self._variant.message("Reset to continue"))
        self._inbox.clear()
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

    def _allow_for_push(self, push_mm: Floats) -> None:
        self._reader.state["shift"] += push_mm

    def _ask_for_report(self) -> None:
        if self._is_deaf:
            self._report_is_due = True
        elif not (self._variant.is_avr and (self._mode == "Home" or self._needs_reset)):
            self._report()

    def _report(self) -> None:
        state, machine = self._reader.state, self.machine
        offset_mm = state["systems"][(state["modes"][gcode.SYSTEM] - gcode.G54) // 10]
        offset_mm = offset_mm + state["g92"] + (0, 0, state["tool_length"])
        position_mm, inches = self._machine_position(), bool(self._eeprom[13])
        own, work, offset = (
            words.coordinates(place.tolist(), inches=inches)
            for place in (position_mm, position_mm - offset_mm, offset_mm)
        )
        mask = int(self._eeprom[10])
        n_moves = int((machine.actions["kind"][machine.head : machine.tail] == MOVE).sum())
        if self._variant.is_old:
            fields = [f"MPos:{own}", f"WPos:{work}", f"Buf:{n_moves}", f"RX:{len(self._inbox)}"]
            fields.append(f"Lim:00{self.limit_pressed:d}")
            chosen = [field for bit, field in enumerate(fields) if mask >> bit & 1]
            self._say(f"<{','.join([self._state, *chosen])}>")
            return
        fields = [self._state, f"MPos:{own}" if mask & 1 else f"WPos:{work}"]
        if mask & 2:
            n_free = max(self.device.motion.planner_moves - n_moves, 0)
            fields.append(f"Bf:{n_free},{max(self._capacity - len(self._inbox) - self._is_hal, 0)}")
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
        self._say(f"<{'|'.join(fields)}>")

    # Lines.

    def _main_loop(self) -> MainLoop:
        self._say("", self._variant.banner)
        if self._must_home:
            if self._last_alarm != _UNHOMED:
                yield from self._announce_alarm(_UNHOMED)
            self._mode = "Alarm"
            self._say(self._variant.message("Homing cycle required"))
        elif self._is_hal and self._is_at_limit:
            if self._last_alarm != _AT_LIMIT:
                yield from self._announce_alarm(_AT_LIMIT)
            self._say(self._variant.message("Check Limits"))
        else:
            if self._is_at_limit:
                self._mode = "Alarm"
                self._say(self._variant.message("Check Limits"))
            if self._mode == "Alarm":
                self._say(self._variant.message("'$H'|'$X' to unlock"))
        yield from self._read_lines()

    @property
    def _is_at_limit(self) -> bool:
        """Whether a closed switch locks it at a reset. On grblHAL, that takes two bits of $21."""
        bits = {"grbl": 1, "grblhal": 3}.get(self.firmware)
        return self.limit_pressed and bits is not None and int(self._eeprom[21]) & bits == bits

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
        elif self._takes_refusal():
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
            self._say(self._variant.message("Pgm End"))

    def _passes_soft_limits(self, n_new: int) -> bool:
        if not self._eeprom[20]:
            return False
        new = self.machine.actions[self.machine.tail - n_new : self.machine.tail]
        moves = new[new["kind"] == MOVE]
        targets_mm = np.column_stack([moves[axis] for axis in "xyz"]) - self._reader.state["shift"]
        travel_mm = np.array([self._eeprom[number] for number in (130, 131, 132)])
        targets_mm[:, :2] -= travel_mm[:2] * self._homing_has(words.HOME_IS_ZERO)
        return bool(((targets_mm > 1e-9) | (targets_mm < -travel_mm - 1e-9)).any())

    def _system_command(self, command: str) -> MainLoop:
        variant, state = self._variant, self._state
        error = 0
        if not command:
            pass
        elif command == "$":
            self._say("[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]")
        elif command == "$G":
            self._say(variant.modes(self._reader.state))
        elif command == "$$" and state != "Run":
            self._say(*variant.settings(self._eeprom))
        elif self._needs_reset and self._is_hal and command not in ("$I", "$#"):
            error = _NEEDS_RESET
        elif command == "$X":
            error = self._unlock() if state == "Alarm" and not self._needs_reset else 0
        elif command.startswith("$J=") and not variant.is_old:
            n_before = self.machine.n_queued
            error = self._jog(command[3:]) if state in ("Idle", "Jog") else _NOT_IDLE
            yield from self._await_planner(self.machine.n_queued - n_before)
        elif command == "$C" and state in ("Idle", "Check"):
            self._say(variant.message("Enabled" if state == "Idle" else "Disabled"))
            self._mode = "Check" if state == "Idle" else "Idle"
            if state == "Check":
                self._say("ok")
                self._halt()
                self._clear(keep_g92=self._is_hal)
                self._inbox.clear()
                self._say("", variant.banner)
                return
        elif (
            state not in ("Idle", "Alarm")
            or command == "$C"
            or (self._needs_reset and command not in ("$I", "$#"))
        ):
            error = _NOT_IDLE
        elif command == "$H" and self._can_home:
            yield from self._home()
        else:
            error = self._command_at_rest(command)
        self._stuck_error = error * variant.errors_stick
        self._say(variant.reply(error))
        if command == "$SLP" and not error:
            self._mode = "Sleep"
            self._switch_pin_off()
            self._say(variant.message("Sleeping"))

    def _unlock(self) -> int:
        if self._is_hal and self._is_at_limit:
            self._say(self._variant.message("Check Limits"))
            return _LIMIT_PRESSED
        if self._must_home:
            return _MUST_HOME
        self._mode, self._last_alarm = "Idle", 0
        self._say(self._variant.message("Caution: Unlocked"))
        return 0

    def _jog(self, text: str) -> int:
        n_before, position_mm = self.machine.n_queued, self._reader.state["position"].copy()
        error = self._reader.jog(text)
        if self._passes_soft_limits(n_new := self.machine.n_queued - n_before):
            self.machine.drop_last(n_new)
            self._reader.state["position"] = position_mm
            return _TOO_FAR
        self._is_jogging = not error or self._is_jogging
        return error

    def _home(self) -> MainLoop:
        self._mode = "Home"
        distance_mm = float(np.linalg.norm(self.machine.position_mm - self.machine.start_mm))
        yield from self._sleep(_HOMING_S + distance_mm / self.device.motion.travel_speed_mm_s)
        self._reader.home()
        yield 0
        self._mode, self._last_alarm, self._is_homed, self.limit_pressed = "Idle", 0, True, False

    def _command_at_rest(self, command: str) -> int:
        variant = self._variant
        if command == "$#":
            self._say(*words.offsets(self._reader.state))
        elif command == "$I":
            self._say(*variant.identity(self.device.motion.planner_moves, self._capacity))
        elif command == "$N":
            self._say("$N0=", "$N1=")
        elif command == "$H":
            return _HOMING_IS_OFF
        elif setting := _SETTING.fullmatch(command):
            return self._change_setting(int(setting[1]), float(setting[2]))
        elif command == "$SLP" and not variant.is_old:
            return _UNKNOWN if self._is_hal and not self._eeprom[62] else 0
        elif command in ("$MD", "$ME") and self.firmware == "fluidnc":
            action = "Disabling" if command == "$MD" else "Enabling"
            self._say(variant.message(f"INFO: {action} all motors"))
        else:
            # An AVR takes whatever it does not know for the number of a setting.
            known = "0123456789$#CGHINRX" + "JS" * (not variant.is_old)
            return _BAD_NUMBER if variant.is_avr and command[1] not in known else _UNKNOWN
        return 0

    def _change_setting(self, number: int, value: float) -> int:
        if number not in self._eeprom:
            return _UNKNOWN
        if self._variant.settings_are_read_only and number not in (10, 13):
            return _READ_ONLY
        if value < 0 or (number == 20 and value and not self._can_home):
            return 4 if value < 0 else _NEEDS_HOMING
        self._eeprom[number] = value
        self._reader.change_setting(number, value)
        return 0
