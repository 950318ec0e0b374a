"""Records a run's flash writes, then boots from the chip as it was before and during each one."""

from littlefs import Chip, formatted, mount
from rig import FULL

from pumpnode.storing.spool import Spool

START_S = 1_780_000_000
SHIFT_S = 5000


def append(spool):
    total_ml = spool.total_ml + 2023
    spool.append(dict(FULL, time=START_S + 60 * spool.next_seq, total_ml=total_ml, approx=1))


def cut_everywhere(prefill, script):
    """In the script, r is a reading, a an ack of all but three, and t the time being learned."""
    chip = formatted(40)
    spool = Spool("/flash/spool")
    for _ in range(prefill):
        append(spool)
    replay = Chip(chip.blocks)
    writes = []
    promised = {}
    chip.before_write = lambda *write: writes.append((write, promised))
    acked = retimed = 0
    for step in script:
        if step == "a":
            acked = spool.next_seq - 3
        promised = {
            "stream": spool.stream,
            "committed": spool.next_seq,
            "acked": acked,
            "dropped": spool.dropped,
            "retimed": retimed,
        }
        if step == "r":
            append(spool)
        elif step == "a":
            spool.release(acked)
        else:
            spool.retime(0, SHIFT_S)
            retimed = spool.next_seq
    for (block, offset, data), promised in writes:
        for size in (len(data) // 2, len(data)):
            replay.put(block, offset, data[:size])
            mount(Chip(replay.blocks))
            check(**promised)
    return {"cuts": 2 * len(writes), "dropped": spool.dropped}


def check(stream, committed, acked, dropped, retimed):
    spool = Spool("/flash/spool")
    assert spool.next_seq in (committed, committed + 1)
    assert spool.stream == stream or not committed
    assert spool.total_ml == 2023 * spool.next_seq
    # Whatever has gone was either acknowledged or counted.
    assert spool.oldest <= acked + spool.dropped and spool.dropped >= dropped
    append(spool)
    seq = spool.oldest
    while seq < spool.next_seq:
        first, _, rows = spool.read(seq, 32)
        assert first == seq and rows
        for row in rows:
            cells = row[1:].split(",")
            late_s = int(cells[1]) - START_S - 60 * seq
            assert late_s == SHIFT_S or (late_s == 0 and seq >= retimed)
            assert (int(cells[0]), int(cells[2])) == (seq, 2023 * (seq + 1) // 1000)
            seq += 1
