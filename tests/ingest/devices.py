"""What other products publish, in the shapes that their manuals give, and how a site maps it."""

import json
import time
from typing import ClassVar


def _stamp(unix_s):
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(unix_s))


class ESPHome:
    """A bare number on a topic for each sensor."""

    SENSORS: ClassVar = {
        "rpm": {"topic": "wheel/sensor/speed/state"},
        "head_m": {"topic": "wheel/sensor/pressure/state", "unit": "psi"},
    }

    @staticmethod
    def messages(_unix_s, _turns, rpm, psi):
        return [
            ("wheel/sensor/pressure/state", f"{psi:.2f}"),
            ("wheel/sensor/speed/state", f"{rpm:.2f}"),
        ]


class Tasmota:
    """Its time has no zone, and is Paris's unless set. Four magnets."""

    TOPIC = "tele/wheel/SENSOR"
    SENSORS: ClassVar = {
        "rpm": {"topic": TOPIC, "path": "COUNTER.C1", "counter": True, "divisor": 4},
        "head_m": {"topic": TOPIC, "path": "ANALOG.Range1", "unit": "psi", "divisor": 100},
    }

    @classmethod
    def messages(cls, unix_s, turns, _rpm, psi):
        sensors = {"COUNTER": {"C1": int(4 * turns)}, "ANALOG": {"Range1": round(100 * psi)}}
        return [(cls.TOPIC, json.dumps({"Time": _stamp(unix_s + 3600)} | sensors))]


class ThingsStack:
    TOPIC = "v3/farm@ttn/devices/wheel/up"
    SENSORS: ClassVar = {
        "rpm": {"topic": TOPIC, "path": "uplink_message.decoded_payload.count", "counter": True},
        "head_m": {"topic": TOPIC, "path": "uplink_message.decoded_payload.kpa", "unit": "kPa"},
    }

    @classmethod
    def messages(cls, unix_s, turns, _rpm, psi):
        at = _stamp(unix_s) + ".787123456Z"
        uplink = {"f_port": 2, "f_cnt": 7, "frm_payload": "AAE=", "received_at": at}
        uplink["decoded_payload"] = {"count": int(turns), "kpa": round(6.894757 * psi, 1)}
        uplink["rx_metadata"] = [{"gateway_ids": {"gateway_id": "barn"}, "rssi": -97}]
        ids = {"device_id": "wheel", "application_ids": {"application_id": "farm"}}
        body = {"end_device_ids": ids, "received_at": at, "uplink_message": uplink}
        return [(cls.TOPIC, json.dumps(body))]


class ChirpStack:
    TOPIC = "application/0b1f6c1e-52aa-4d0e-9d55-7c1d2f0e8a11/device/a84041000181c5e2/event/up"
    SENSORS: ClassVar = {
        "rpm": {"topic": TOPIC, "path": "object.rpm"},
        "head_m": {"topic": TOPIC, "path": "object.pressure.0", "unit": "bar"},
    }

    @classmethod
    def messages(cls, unix_s, _turns, rpm, psi):
        body = {"deduplicationId": f"id-{unix_s}", "time": _stamp(unix_s) + ".775023242+00:00"}
        body |= {
            "deviceInfo": {"devEui": "a84041000181c5e2"},
            "fCnt": 7,
            "fPort": 2,
            "data": "AAE=",
        }
        body["object"] = {"rpm": float(rpm), "pressure": [round(0.06894757 * psi, 3)]}
        return [(cls.TOPIC, json.dumps(body))]


DEVICES = [ESPHome, Tasmota, ThingsStack, ChirpStack]
