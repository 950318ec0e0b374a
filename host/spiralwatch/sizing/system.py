"""The pipes and levels that a centrifugal pump works against."""

from dataclasses import dataclass

from pumpmath import centrifugal, water
from spiralwatch.sizing.pipework import Pipe


@dataclass(frozen=True)
class System:
    """Levels are up from the pump's axis, and pressures are those over the two water surfaces."""

    duty_m3h: float
    suction: Pipe
    delivery: Pipe
    suction_level_m: float
    delivery_level_m: float
    suction_pressure_m: float
    delivery_pressure_m: float
    temperature_c: float
    altitude_m: float

    def head_m(self, flow_m3h: float) -> float:
        loss_m = self.suction.loss_m(flow_m3h / 3600) + self.delivery.loss_m(flow_m3h / 3600)
        rise_m = self.delivery_pressure_m - self.suction_pressure_m
        return centrifugal.system_head_m(
            self.suction_level_m, self.delivery_level_m, loss_m, rise_m
        )

    def npsh_available_m(self, flow_m3h: float) -> float:
        return centrifugal.npsh_available_m(
            self.suction_level_m,
            self.suction.loss_m(flow_m3h / 3600),
            water.head_over_vapour_m(self.temperature_c, self.altitude_m),
            self.suction_pressure_m,
        )

    def useful_power_w(self, flow_m3h: float, head_m: float) -> float:
        return centrifugal.useful_power_w(flow_m3h, head_m, water.density_kgm3(self.temperature_c))
