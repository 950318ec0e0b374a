"""The alarms of a centrifugal pump. Version 0.1 offered each of its faults from here."""

from spiralwatch.alarms.kinds.centrifugal.faults import CAVITATION as CAVITATION
from spiralwatch.alarms.kinds.centrifugal.faults import CLOSED_OUTLET as CLOSED_OUTLET
from spiralwatch.alarms.kinds.centrifugal.faults import FAULTS
from spiralwatch.alarms.kinds.centrifugal.faults import MOTOR_CONTACT as MOTOR_CONTACT
from spiralwatch.alarms.kinds.centrifugal.faults import OUTLET_METER as OUTLET_METER
from spiralwatch.alarms.kinds.centrifugal.faults import PRESSURE_SENSOR as PRESSURE_SENSOR
from spiralwatch.alarms.kinds.centrifugal.faults import RUNNING_DRY as RUNNING_DRY
from spiralwatch.alarms.kinds.centrifugal.faults import SUCTION_SENSOR as SUCTION_SENSOR
from spiralwatch.alarms.kinds.centrifugal.messages import MESSAGES
from spiralwatch.alarms.kinds.centrifugal.rules import Rules

__all__ = ["CHARTS", "FAULTS", "MESSAGES", "REPOSITIONS", "UNSEEN_LOSSES", "Rules"]

CHARTS = ("head_m", "flow_lph")
REPOSITIONS = False
UNSEEN_LOSSES = ("running_dry", "closed_outlet", "cavitation")  # each takes it off its curve
