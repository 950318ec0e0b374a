"""What only one kind of pump measures: a `Kind` in the module of its name. A board loads one."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from pumpnode.measuring.counter import Counted
    from pumpnode.measuring.pressure import Gauge
    from pumpnode.measuring.tachometer import Tachometer

    class Instruments(Protocol):
        """A kind adds its own to these."""

        gauges: dict[str, Gauge]  # by the field that each gives
        tachometers: dict[str, Tachometer | Counted]  # by the setting that names its pin
