"""One pass of the board's loop: measure, record, deliver, blink. Nothing in it waits."""

import gc

from pumpmath import pins
from pumpnode.led import Led
from pumpnode.link import kind_of_link
from pumpnode.reposition import Reposition
from pumpnode.sensors import Sensors
from pumpnode.storing.spool import Spool
from pumpnode.storing.timekeeper import Timekeeper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pumpnode.hardware import Hardware
    from pumpnode.updates.remote import Remote

BUSY_MS = 20  # between passes while the uplink has work in hand
_SHORTEST_REST_MS = 50
_SHOW_EVERY_MS = 3000  # in reposition mode


class Node:
    def __init__(self, hw: "Hardware", settings: dict, remote: "Remote") -> None:
        self._hw = hw
        self._settings = settings
        self._remote = remote
        link = remote.link
        pin = pins.assign(settings)
        self._led = Led(hw.output(pin["led_pin"]))
        self._button = hw.switch(pin["button_pin"]) if "button_pin" in pin else None
        self._reposition = Reposition()
        spool = self._spool = Spool("spool")
        self._timekeeper = Timekeeper(hw, spool, link["flashed"])
        handlers: dict = {"command": self._reposition.command}
        for topic in ("settings", "update", "chunk"):
            handlers[topic] = lambda payload, topic=topic: remote.hear(topic, payload)
        uplink = kind_of_link(settings)
        self._uplink = uplink(hw, link, settings, spool, self._timekeeper, self._status, handlers)
        self._uplink.use_links(link, remote.new_link)
        remote.uplink = self._uplink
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
        if self._button:  # only a wheel is moved
            self._guide(now_ms, not self._button.value())
        recording = now_ms >= self._record_due_ms
        if recording:
            self._record(now_ms)
        # A restart just after a reading loses none. It waits while the wheel is being moved.
        busy = self._remote.step(recording and not self._advice)
        blink_ms = self._led.show(self._advice or self._uplink.state, now_ms)
        if self._uplink.poll() or busy:
            return BUSY_MS
        due_ms = min(blink_ms, self._record_due_ms)
        return max(_SHORTEST_REST_MS, min(self._sensors.rest_ms, due_ms - now_ms))

    def _record(self, now_ms: int) -> None:
        gc.collect()  # what is kept for the next minute then fills holes, and splits no free space
        intervals = 1 + (now_ms - self._record_due_ms) // self._interval_ms  # more if held up
        self._record_due_ms += intervals * self._interval_ms
        values = self._sensors.take(now_ms)
        values["interval_s"] = intervals * self._settings["interval_s"]
        if self._moved:
            values["moving"] = 1
        self._moved = False
        self._uplink.record(values)
        if self._spool.crowded():
            self._remote.make_room()
        if self._sensors.urgent(now_ms, values):
            self._uplink.wake()

    def _guide(self, now_ms: int, pressed: bool) -> None:
        """In reposition mode, keep the advice and the host's view of the wheel fresh."""
        self._reposition.update(now_ms, self._timekeeper.now(), pressed)
        if self._reposition.left_ms(now_ms):
            self._moved = True
            if now_ms >= self._show_due_ms or not self._advice:
                self._show_due_ms = now_ms + _SHOW_EVERY_MS
                values = self._sensors.present()
                values["moving"] = 1
                self._advice = self._sensors.kind.advice(values) or "measuring"
                self._uplink.wake()
                self._uplink.show(values)
        elif self._advice:
            self._advice = None
            self._uplink.show(self._sensors.present())  # its status says that the mode is over

    def _status(self) -> dict:
        now_ms = self._hw.uptime_ms()
        status = dict(self._remote.facts)
        status["free_bytes"] = self._hw.free_bytes()
        status["uptime_s"] = now_ms // 1000
        status["reposition_s"] = (self._reposition.left_ms(now_ms) + 999) // 1000
        return status
