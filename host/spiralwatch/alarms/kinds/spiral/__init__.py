"""The alarms of a spiral pump, in three steps.

Estimate: `river` finds where the river stands, `baseline` the lift and the head of a sound pump
there, and `forecast` where it is going. Compare: `wheel`, `joint` and `outlet` each say how far
their readings are from a sound pump's. Decide: `rules` picks the root cause among the `faults`.
"""

from spiralwatch.alarms.kinds.spiral.faults import FAULTS
from spiralwatch.alarms.kinds.spiral.messages import MESSAGES
from spiralwatch.alarms.kinds.spiral.rules import Rules

__all__ = ["CHARTS", "FAULTS", "MESSAGES", "REPOSITIONS", "UNSEEN_LOSSES", "Rules"]

CHARTS = ("rpm", "current_ms", "head_m", "flow_lph")
REPOSITIONS = True
UNSEEN_LOSSES = ("joint_leak", "excess_head")
