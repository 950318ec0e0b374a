"""The alarms of a hydraulic ram. Version 0.1 offered each of its faults from here."""

from spiralwatch.alarms.kinds.ram.faults import BEAT_SENSOR as BEAT_SENSOR
from spiralwatch.alarms.kinds.ram.faults import EXCESS_HEAD as EXCESS_HEAD
from spiralwatch.alarms.kinds.ram.faults import FAST as FAST
from spiralwatch.alarms.kinds.ram.faults import FAULTS
from spiralwatch.alarms.kinds.ram.faults import HEAD_LOST as HEAD_LOST
from spiralwatch.alarms.kinds.ram.faults import OUTLET_METER as OUTLET_METER
from spiralwatch.alarms.kinds.ram.faults import PRESSURE_SENSOR as PRESSURE_SENSOR
from spiralwatch.alarms.kinds.ram.faults import SLOW as SLOW
from spiralwatch.alarms.kinds.ram.faults import STOPPED as STOPPED
from spiralwatch.alarms.kinds.ram.faults import WATERLOGGED as WATERLOGGED
from spiralwatch.alarms.kinds.ram.messages import MESSAGES
from spiralwatch.alarms.kinds.ram.rules import Rules

__all__ = ["CHARTS", "FAULTS", "MESSAGES", "REPOSITIONS", "UNSEEN_LOSSES", "Rules"]

CHARTS = ("beats_per_min", "head_m", "swing_m", "flow_lph")
REPOSITIONS = False
UNSEEN_LOSSES = ("head_lost", "excess_head", "waterlogged")
