"""Site-file tables of the kinds of pump that have no defaults."""

RAM = {"kind": "ram", "lift_m": 12, "fall_m": 3, "drive_flow_lpm": 20}
POND = {"kind": "centrifugal", "lift_m": 12, "suction_lift_m": 2, "motor_sense": "contact"}
POND |= {"curve_flow_m3h": 15, "curve_head_m": 15}
POND |= {"suction_transducer": "4-20mA", "npsh_required_m": 3}
