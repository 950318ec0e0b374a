"""One pass of the board's loop: measure, record, deliver, blink. Nothing in it waits."""

from pumpmath import pins, placement
from pumpnode.led import Led
from pumpnode.reposition import Reposition
from pumpnode.sensors import POLL_MS, Sensors
from pumpnode.spool import Spool
from pumpnode.timekeeper import Timekeeper
from pumpnode.uplink import Uplink
from pumpnode.urgency import Urgency

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pumpnode.hardware import Hardware

BUSY_MS = 20  # between passes while the uplink has work in hand
_SHORTEST_REST_MS = 50
_SHOW_EVERY_MS = 3000  # in reposition mode


class Node:
    """`facts` are the status's keys that stay the same until the next boot."""

    def __init__(self, hw: "Hardware", settings: dict, link: dict, facts: dict) -> None:
        self._hw = hw
        self._settings = settings
        self._facts = facts
        pin = pins.assign(settings)
        self._led = Led(hw.output(pin["led_pin"]))
        self._button = hw.switch(pin["button_pin"])
        self._urgency = Urgency(settings)
        self._reposition = Reposition()
        spool = Spool("spool")
        self._timekeeper = Timekeeper(hw, spool, link["flashed"])
        handlers: dict = {"command": self._reposition.command}
        self._uplink = Uplink(hw, link, settings, spool, self._timekeeper, self._status, handlers)
        self._sensors = Sensors(hw, settings)
        self._interval_ms: int = 1000 * settings["interval_s"]
        self._record_due_ms = hw.uptime_ms() // 1000 * 1000 + self._interval_ms
        self._show_due_ms = 0
        self._advice: str | None = None  # None outside reposition mode
        self._moved = False  # during this interval

    def step(self) -> int:
        """Returns the milliseconds to sleep before the next."""
        now_ms = self._hw.uptime_ms()
        self._sensors.poll(now_ms)
        self._guide(now_ms)
        if now_ms >= self._record_due_ms:
            self._record(now_ms)
        blink_ms = self._led.show(self._advice or self._uplink.state, now_ms)
        if self._uplink.poll():
            return BUSY_MS
        return max(_SHORTEST_REST_MS, min(POLL_MS, min(blink_ms, self._record_due_ms) - now_ms))

    def _record(self, now_ms: int) -> None:
        intervals = 1 + (now_ms - self._record_due_ms) // self._interval_ms  # more if held up
        self._record_due_ms += intervals * self._interval_ms
        values = self._sensors.take(now_ms)
        values["interval_s"] = intervals * self._settings["interval_s"]
        if self._moved:
            values["moving"] = 1
        self._moved = False
        self._uplink.record(values)
        if self._settings["low_power"]:
            rpm = self._sensors.present().get("rpm")
            if self._urgency.wakes(now_ms, rpm, values.get("head_m")):
                self._uplink.wake()

    def _guide(self, now_ms: int) -> None:
        """In reposition mode, keep the advice and the host's view of the wheel fresh."""
        self._reposition.update(now_ms, self._timekeeper.now(), not self._button.value())
        if self._reposition.left_ms(now_ms):
            self._moved = True
            if now_ms >= self._show_due_ms or not self._advice:
                self._show_due_ms = now_ms + _SHOW_EVERY_MS
                values = self._sensors.present()
                values["moving"] = 1
                speeds = values.get("rpm"), values.get("current_ms")
                self._advice = placement.advice(self._settings, *speeds) or "measuring"
                self._uplink.wake()
                self._uplink.show(values)
        elif self._advice:
            self._advice = None
            self._uplink.show(self._sensors.present())  # its status says that the mode is over

    def _status(self) -> dict:
        now_ms = self._hw.uptime_ms()
        status = dict(self._facts)
        status["free_bytes"] = self._hw.free_bytes()
        status["uptime_s"] = now_ms // 1000
        status["reposition_s"] = (self._reposition.left_ms(now_ms) + 999) // 1000
        return status
