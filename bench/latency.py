"""From a reading being published to the API showing it, with 1,000 pumps at one a minute.

python -m bench.latency
"""

import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from bench import fleet
from tests.host import Host, write_site
from tests.servers import InfluxDB, Mosquitto, eventually

PUMPS = 1000
MINUTES = 2
HELP_RUNS = 20

Sent = dict[tuple[str, int], float]  # when each (pump, seq) was published


def publish(port: int, sent: Sent) -> None:
    chance, started = random.Random(1), time.perf_counter()
    turns = [(pump, seq) for seq in range(1, MINUTES + 1) for pump in fleet.pump_ids(PUMPS)]
    with fleet.Publisher(port) as publisher:
        for turn, (pump, seq) in enumerate(turns):
            time.sleep(max(0, started + 60 * turn / PUMPS - time.perf_counter()))
            packet = fleet.message(pump, [fleet.row(seq, int(time.time()), chance)], turn)
            sent[pump, seq] = time.perf_counter()
            publisher.send([packet])


def watch(host: Host, sent: Sent) -> list[float]:
    """Fetch the whole fleet again and again. A reading is shown once an answer holds it."""
    delays_ms: list[float] = []
    while len(delays_ms) < PUMPS * MINUTES:
        pumps = host.get("/api/pumps")
        now = time.perf_counter()
        for pump in pumps:
            if published := sent.pop((pump["id"], pump["latest"]["seq"]), None):
                delays_ms.append(1000 * (now - published))
    return delays_ms


def time_help_ms() -> float:
    started = time.perf_counter()
    subprocess.run([Path(sys.executable).with_name("spiralwatch"), "--help"], capture_output=True)
    return 1000 * (time.perf_counter() - started)


def main() -> None:
    median_ms = statistics.median(time_help_ms() for _ in range(HELP_RUNS))
    print(f"spiralwatch --help: {median_ms:.0f} ms, median of {HELP_RUNS}", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with Mosquitto(folder / "mosquitto") as broker, InfluxDB(folder / "influxdb") as influx:
            pumps = {pump: {} for pump in fleet.pump_ids(PUMPS)}
            with Host(write_site(folder, broker, influx, pumps=pumps)) as host:
                eventually(host.caught_up)
                with fleet.Publisher(broker.port) as publisher:
                    publisher.send(fleet.backlog(PUMPS, 1, 1))
                eventually(lambda: all(pump["latest"] for pump in host.get("/api/pumps")))
                sent: Sent = {}
                threading.Thread(target=publish, args=(broker.port, sent), daemon=True).start()
                cuts = statistics.quantiles(watch(host, sent), n=100)
                print(
                    f"published to shown by /api/pumps, {PUMPS:,} pumps: median {cuts[49]:.0f} ms, "
                    f"p99 {cuts[98]:.0f} ms; peak {fleet.peak_mb(host.process.pid):.0f} MB"
                )


if __name__ == "__main__":
    main()
