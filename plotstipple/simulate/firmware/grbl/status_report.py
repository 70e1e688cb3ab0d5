"""GRBL's real-time status report."""

from plotstipple.simulate.actions import MOVE
from plotstipple.simulate.firmware.grbl import kernel as gcode
from plotstipple.simulate.firmware.grbl import variants
from plotstipple.simulate.firmware.grbl.controller import GrblController

_REPORTS_PER_OFFSET = 10


class GrblStatusReport(GrblController):
    """The part of the board that answers `?`."""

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
