"""What a visitor does on the page, done to the simulated river."""

from spiralwatch.simulate.board import SimulatedBoard

# The page's name for each fault, and the river model's.
_RIVER_FAULTS = {
    "river_drops": "river_drops",
    "flood": "flood",
    "debris": "debris",
    "jam": "jam",
    "leak": "leak",
    "blocked_pipe": "blocked_pipe",
    "wheel_sensor": "wheel_sensor_dead",
    "current_meter": "meter_fouled",
    "pressure_sensor": "pressure_sensor_dead",
    "low_battery": "low_battery",
}
_WIFI_DOWN = "wifi_down"


class Controls:
    """The demo has one pump, so the id that the page gives is not needed."""

    faults = (*_RIVER_FAULTS, _WIFI_DOWN)

    def __init__(self, board: SimulatedBoard) -> None:
        self._board = board
        self.touched = False

    def active_faults(self, pump_id: str) -> set[str]:
        active = {
            name for name, fault in _RIVER_FAULTS.items() if fault in self._board.river.faults
        }
        return active | {_WIFI_DOWN} if self._board.link == "down" else active

    def set_fault(self, pump_id: str, name: str, on: bool) -> None:
        self.touched = True
        if name == _WIFI_DOWN:
            self._board.link = "down" if on else "up"
        else:
            (self._board.river.inject if on else self._board.river.clear)(_RIVER_FAULTS[name])

    def position(self, pump_id: str) -> float:
        return self._board.river.position

    def move(self, pump_id: str, position: float) -> None:
        self.touched = True
        self._board.river.move(position)
