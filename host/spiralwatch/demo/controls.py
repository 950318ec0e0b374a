"""What a visitor does on the page, done to the simulated pump."""

from spiralwatch.simulate.board import SimulatedBoard

_WIFI_DOWN = "wifi_down"
_LIKE_ANOTHER = ("rocking", "pressure_sensor_shorted")  # to a visitor: a jam, and a dead sensor


class Controls:
    """The demo has one pump, so the id that the page gives is not needed."""

    def __init__(self, board: SimulatedBoard) -> None:
        self._board = board
        self.faults = (
            *(name for name in board.river.FAULTS if name not in _LIKE_ANOTHER),
            _WIFI_DOWN,
        )
        self.touched = False

    def active_faults(self, pump_id: str) -> set[str]:
        return {*self._board.river.faults, *([_WIFI_DOWN] if self._board.link == "down" else [])}

    def set_fault(self, pump_id: str, name: str, on: bool) -> None:
        self.touched = True
        if name == _WIFI_DOWN:
            self._board.link = "down" if on else "up"
        else:
            (self._board.river.inject if on else self._board.river.clear)(name)

    def position(self, pump_id: str) -> float:
        return float(self._board.river.position)

    def move(self, pump_id: str, position: float) -> None:
        self.touched = True
        self._board.river.move(position)
