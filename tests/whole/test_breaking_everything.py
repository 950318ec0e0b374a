"""The guarantee: whatever breaks, InfluxDB ends up with the readings that the board committed."""

import os
import random
import time

from tests.servers import eventually
from tests.whole.rig import Rig

BREAKS_OF_EACH = 21
PARTS = ("link", "board", "broker", "host", "influx")


def wreck(rig, part, chance):
    if part == "board":
        rig.board.cut_power(off_s=chance.choice([0, 30, 600]))
    elif part != "link":
        getattr(rig, part).kill()
    elif (way := chance.choice(["cut", "half_open", "down"])) == "down":
        rig.board.link = "down"
    else:
        getattr(rig.relay, way)()


def mend(rig):
    rig.board.link = "up"
    for server in (rig.broker, rig.influx, rig.host):
        if server.process is None:
            server.start(wait=False)


def await_traffic(rig):
    """Wait until readings are reaching the journal again, so the next blow lands on live work."""

    def stored():
        return rig.host.get("/healthz")["counts"].get("readings_stored", 0)

    before = eventually(lambda: [stored()])[0]
    eventually(lambda: stored() > before, every_s=0.02)


def test_link_board_broker_host_and_influxdb_break_105_times_and_nothing_is_lost(tmp_path):
    seed = int(os.environ.get("SPIRALWATCH_SEED", "1"))
    chance = random.Random(seed)
    with Rig(tmp_path, seed) as rig:
        rig.board.speed, rig.board.waiting_speed = 1200, 120
        rig.board.run()
        await_traffic(rig)
        for _ in range(BREAKS_OF_EACH):
            for part in chance.sample(PARTS, len(PARTS)):
                time.sleep(chance.uniform(0, 0.25))
                wreck(rig, part, chance)
                if chance.random() < 0.3:
                    mend(rig)
            mend(rig)
            await_traffic(rig)
        rig.board.waiting_speed = 4
        points = rig.assert_influxdb_holds_what_was_committed()
        assert len(points) > 5 * BREAKS_OF_EACH
        assert len(rig.board.record.boots) > BREAKS_OF_EACH / 2
        totals = [point["total_l"] for point in points]
        assert totals == sorted(totals)
