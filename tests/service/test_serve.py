"""The host as its own process, between real Mosquitto and real InfluxDB."""

import json
import resource
import sys
import urllib.request

import pytest

from spiralwatch.cli import main
from tests.host import Host, write_site
from tests.sender import Sender, minutes, readings_message
from tests.servers import Mosquitto, eventually


def deliver(sender, pump, seqs):
    """Send until acknowledged, as a board does."""

    def acknowledged():
        sender.send(pump, readings_message(minutes(seqs)))
        return sender.acked(pump) == seqs[-1]

    eventually(acknowledged, every_s=0.2)


def stored_seqs(influx, pump="ondas"):
    return [row["seq"] for row in influx.query(f"SELECT seq FROM reading WHERE pump = '{pump}'")]


def test_acknowledged_readings_outlast_influxdb_down_and_kill_9(tmp_path, broker, influx, capsys):
    site_file = write_site(tmp_path, broker, influx)
    influx.kill()
    with Host(site_file) as host, Sender(broker.port) as sender:
        deliver(sender, "ondas", range(1000))
        assert host.get("/api/pumps")[0]["latest"]["seq"] == 999
        eventually(lambda: host.part("influxdb")["problem"])
        assert main(["status", "--config", str(site_file)]) == 1
        assert "Connection refused. 1,000 waiting." in capsys.readouterr().out
        with urllib.request.urlopen(f"{host.url}/metrics") as metrics:
            assert 'spiralwatch_behind{part="influxdb"} 1000.0' in metrics.read().decode()

        host.kill()
        assert main(["status", "--config", str(site_file), "--json"]) == 1
        parts = json.loads(capsys.readouterr().out)["parts"]
        assert (parts["serve"]["ok"], parts["influxdb"]["behind"]) == (False, 1000)

        influx.start()
        host.start()
        eventually(host.caught_up)
        assert stored_seqs(influx) == list(range(1000))
        assert main(["status", "--config", str(site_file)]) == 0


def test_the_host_hears_again_after_the_broker_restarts(tmp_path, broker):
    with Host(write_site(tmp_path, broker)) as host:
        eventually(host.caught_up)
        broker.kill()
        eventually(lambda: "Cannot reach the broker" in str(host.part("broker")["problem"]))
        broker.start()
        with Sender(broker.port) as sender:
            deliver(sender, "ondas", range(3))


def test_bad_messages_do_not_fill_the_window_and_what_came_while_away_is_kept(tmp_path, broker):
    with Host(write_site(tmp_path, broker)) as host, Sender(broker.port) as sender:
        eventually(host.caught_up)
        host.process.terminate()
        assert host.process.wait() == 0
        for _ in range(100):
            sender.send("ondas", b"{")
        sender.send("ondas", readings_message(minutes([0])))
        host.start()
        eventually(lambda: sender.acked("ondas") == 0)
        assert host.get("/healthz")["refused"]["malformed"]["count"] == 100


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_disk_that_takes_no_more_holds_the_ack_back_until_it_does(tmp_path, broker):
    with Host(write_site(tmp_path, broker)) as host, Sender(broker.port) as sender:
        deliver(sender, "ondas", range(5))
        unlimited = resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE, (4096, unlimited[1]))
        sender.send("ondas", readings_message(minutes(range(5, 500))))
        eventually(lambda: "free space" in str(host.part("journal")["problem"]))
        assert sender.acked("ondas") == 4
        resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE, unlimited)
        eventually(lambda: sender.acked("ondas") == 499)
        eventually(host.caught_up)


def test_a_pump_added_to_the_site_file_is_served_and_a_typo_stops_nothing(tmp_path, broker):
    site_file = write_site(tmp_path, broker)
    with Host(site_file) as host, Sender(broker.port) as sender:
        eventually(host.caught_up)
        site_file.write_text(site_file.read_text() + "\n[pumps.baixo]\nlift = 6\n")
        eventually(lambda: "did you mean lift_m" in str(host.part("site_file")["problem"]))
        deliver(sender, "ondas", range(2))
        site_file.write_text(site_file.read_text().replace("lift = 6", "lift_m = 6"))
        deliver(sender, "baixo", range(2))
        eventually(host.caught_up)


def test_serve_and_status_warn_of_an_address_that_the_machine_has_lost(tmp_path, broker, capsys):
    site_file = write_site(tmp_path, broker, mqtt={"board_host": "192.168.255.254"})
    warning = "Boards connect to 192.168.255.254 (mqtt.board_host), but this machine has"
    with Host(site_file) as host:
        eventually(lambda: f"WARNING {warning}" in host.log.read_text() and host.caught_up())
        assert main(["status", "--config", str(site_file)]) == 0
    assert f"warning: {warning}" in capsys.readouterr().out


def test_a_second_host_on_the_same_journal_is_refused(tmp_path, broker, capsys):
    with Host(write_site(tmp_path, broker)) as host:
        eventually(host.caught_up)
        other = write_site(tmp_path / "b", broker, data_dir=str(tmp_path / "data"))
        assert main(["serve", "--config", str(other)]) == 1
    assert capsys.readouterr().err.startswith("Another spiralwatch is already serving")


def test_two_hosts_split_a_fleet_with_nothing_lost_or_doubled(tmp_path, broker, influx):
    halves = {"north": ["a", "b", "c"], "south": ["d", "e", "f"]}
    north, south = (
        Host(
            write_site(
                tmp_path / n, broker, influx, mqtt={"shared": True}, pumps={p: {} for p in ids}
            )
        )
        for n, ids in halves.items()
    )
    with north, south, Sender(broker.port) as sender:
        for pump in "abcdef":
            deliver(sender, pump, range(100))
        south.kill()
        for pump in "def":
            sender.send(pump, readings_message(minutes(range(100, 150))))
        for pump in "abc":
            deliver(sender, pump, range(100, 200))
        south.start()
        for pump in "def":
            deliver(sender, pump, range(100, 200))
        for host, pumps in zip((north, south), halves.values(), strict=True):
            eventually(host.caught_up)
            assert [pump["id"] for pump in host.get("/api/pumps")] == pumps
            assert host.get("/healthz")["refused"] == {}
    assert all(stored_seqs(influx, pump) == list(range(200)) for pump in "abcdef")


class TestAccess:
    @pytest.fixture
    def broker(self, tmp_path):
        passwords = {"host": "h-secret", "ondas": "o-secret", "baixo": "b-secret"}
        with Mosquitto(tmp_path / "mosquitto", passwords, tls=True) as server:
            yield server

    def host(self, folder, broker, **mqtt):
        login = {"username": "host", "password": "h-secret", "ca_file": str(broker.ca_file)}
        return Host(write_site(folder, broker, mqtt=login | mqtt, pumps={"ondas": {}, "baixo": {}}))

    def test_a_board_can_use_only_its_own_topics(self, tmp_path, broker):
        with (
            self.host(tmp_path, broker) as host,
            Sender(broker.port, "ondas", "o-secret", broker.ca_file) as ondas,
            Sender(broker.port, "baixo", "b-secret", broker.ca_file, "#") as baixo,
        ):
            eventually(host.caught_up)
            baixo.send("ondas", readings_message(minutes(range(50), rpm=1)))
            for pump in ("ondas", "baixo"):
                baixo.send(pump, b'{"stream":"9f2c41d0","seq":99,"time":0}', topic="ack")
            deliver(baixo, "baixo", range(1))
            deliver(ondas, "ondas", range(2))
            deliver(baixo, "baixo", range(2))
            latest = host.get("/api/pumps")[0]["latest"]
        assert (latest["seq"], latest["rpm"]) == (1, 5)
        assert {topic for topic, _ in baixo.heard} == {"spiralwatch/baixo/ack"}

    def test_the_host_refuses_a_certificate_from_another_authority(self, tmp_path, broker):
        stranger = Mosquitto(tmp_path / "stranger", tls=True)
        with self.host(tmp_path, broker, ca_file=str(stranger.ca_file)) as host:
            eventually(lambda: "certificate" in str(host.part("broker")["problem"]))

    def test_a_wrong_password_is_reported_but_not_logged(self, tmp_path, broker):
        with self.host(tmp_path, broker, password="hunter2") as host:
            eventually(lambda: "refuses the host" in str(host.part("broker")["problem"]))
        assert "hunter2" not in host.log.read_text()
