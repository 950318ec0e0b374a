"""What can go wrong with a centrifugal pump, and how long each must show to raise and to clear."""

from spiralwatch.alarms.holds import MINUTE_S, Fault

_PUMP = "pump"  # only the root cause is raised
RUNNING_DRY = Fault("running_dry", None, 3 * MINUTE_S, 10 * MINUTE_S, _PUMP)
CLOSED_OUTLET = Fault("closed_outlet", None, 4 * MINUTE_S, 10 * MINUTE_S, _PUMP)
CAVITATION = Fault("cavitation", None, 6 * MINUTE_S, 20 * MINUTE_S, _PUMP)
PRESSURE_SENSOR = Fault("sensor_fault", "pressure", 20 * MINUTE_S, 20 * MINUTE_S)
SUCTION_SENSOR = Fault("sensor_fault", "suction", 20 * MINUTE_S, 20 * MINUTE_S)
MOTOR_CONTACT = Fault("sensor_fault", "motor", 30 * MINUTE_S, 10 * MINUTE_S)
OUTLET_METER = Fault("sensor_fault", "outlet_meter", 30 * MINUTE_S, 10 * MINUTE_S)
HARMS = (RUNNING_DRY, CLOSED_OUTLET, CAVITATION)
FAULTS = (*HARMS, PRESSURE_SENSOR, SUCTION_SENSOR, MOTOR_CONTACT, OUTLET_METER)
