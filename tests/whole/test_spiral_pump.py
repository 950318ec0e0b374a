import pytest

from tests.whole.rig import Rig

FAULTS = [
    ("river_drops", "low_rpm", "slow_current", 120),
    ("leak", "joint_leak", None, 60),
    ("blocked_pipe", "excess_head", None, 20),
]


def test_pulses_become_points_in_influxdb_and_each_fault_raises_its_alarm(tmp_path):
    with Rig(tmp_path, lift_m=10) as rig:
        rig.run_for(26 * 60)  # the baseline is learned on the first healthy day
        assert rig.alarms() == []

        points = rig.assert_influxdb_holds_what_was_committed()[2:]
        assert len(points) > 1500
        ends = [point["time"] / 1e6 for point in points]
        truths = [rig.board.truth(end - 60, end) for end in ends]
        for name in ("rpm", "current_ms", "head_m", "flow_lph"):
            stored, true = [p[name] for p in points], [getattr(truth, name) for truth in truths]
            assert sum(stored) == pytest.approx(sum(true), rel=0.01), name
            assert stored == pytest.approx(true, rel=0.05), name  # gusts cross a minute's ends
        assert all(p["head_min_m"] < p["head_m"] < p["head_max_m"] for p in points)
        litres = points[-1]["total_l"] - points[0]["total_l"]
        assert litres == pytest.approx(rig.board.truth(ends[0], ends[-1]).litres, rel=0.01)

        past = []
        for fault, kind, cause, within_minutes in FAULTS:
            rig.board.river.inject(fault)
            rig.await_alarms([*past, (kind, cause, True)], within_minutes)
            rig.board.river.clear()
            past.append((kind, cause, False))
            rig.await_alarms(past, 240)

        rig.run_for(5)
        stored = rig.influx.query("SELECT * FROM alarm")
        assert [(point["kind"], point["cause"]) for point in stored] == [a[:2] for a in past]
        assert rig.host.get("/healthz")["refused"] == {}
