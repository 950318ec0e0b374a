import os
import signal
import subprocess
import sys
import time
import urllib.request

from tests.servers import eventually, free_port, get_json

DEMO = [sys.executable, "-m", "spiralwatch", "demo"]


def test_the_demo_shows_a_healthy_pump_then_the_alarm_and_stops_at_ctrl_c(tmp_path, influx):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    flags = [
        "--no-browser",
        f"--port={port}",
        f"--data-dir={tmp_path}/d",
        "--influx-url",
        influx.url,
    ]
    command = [*DEMO, *flags]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True, start_new_session=True) as demo:
        try:
            assert eventually(lambda: get_json(f"{url}/api/pumps"))[0]["latest"]["rpm"] > 4
            with urllib.request.urlopen(url) as page:
                assert "simulated" in page.read().decode()
            (alarm,) = eventually(lambda: get_json(f"{url}/api/alarms"), timeout_s=120)
            assert (alarm["kind"], alarm["cause"]) == ("low_rpm", "slow_current")
            eventually(lambda: influx.query("SELECT * FROM alarm"))
        finally:
            os.killpg(demo.pid, signal.SIGINT)
        said, complaints = demo.communicate(timeout=60)
    assert (demo.returncode, complaints) == (0, "")
    assert "All data is simulated" in said
    assert "under MicroPython" in said
    stopped = (tmp_path / "d" / "board" / "clock").read_bytes()
    time.sleep(0.5)
    assert (tmp_path / "d" / "board" / "clock").read_bytes() == stopped


def test_the_demo_keeps_out_of_a_real_sites_journal(journal):
    flags = ["--no-browser", "--data-dir", journal.path.parent]
    result = subprocess.run([*DEMO, *flags], capture_output=True, text=True)
    assert result.returncode == 1
    assert "real site's journal" in result.stderr
