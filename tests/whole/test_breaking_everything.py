"""The guarantee: whatever breaks, InfluxDB ends up with the readings that the board committed."""

import os
import random
import time

from tests.servers import eventually
from tests.whole.breaking import PARTS, Breaking, mend, wreck
from tests.whole.rig import Rig

BREAKS_OF_EACH = 21
SEED = int(os.environ.get("SPIRALWATCH_SEED", "1"))


def await_traffic(rig):
    """Wait until readings are reaching the journal again, so the next blow lands on live work."""

    def stored():
        return rig.host.get("/healthz")["counts"].get("readings_stored", 0)

    before = eventually(lambda: [stored()])[0]
    eventually(lambda: stored() > before, every_s=0.02)


def test_link_board_broker_host_and_influxdb_break_105_times_and_nothing_is_lost(tmp_path):
    chance = random.Random(SEED)
    with Rig(tmp_path, SEED) as rig:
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


def test_with_the_clock_the_disk_and_the_journal_broken_too_the_owner_is_never_misled(tmp_path):
    with Breaking(tmp_path, SEED) as breaking:
        breaking.round()
    assert breaking.failures == []
