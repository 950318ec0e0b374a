"""A host in this process, on a clock that the test moves, with a sender and the owner's phone."""

import contextlib
import json

from spiralwatch.cli import main
from spiralwatch.config import load_site
from spiralwatch.service import Service
from spiralwatch.storage.journal import FILE_NAME, Journal
from spiralwatch.storage.readings import ReadingLog
from tests.host import write_site
from tests.notify.receivers import Webhook
from tests.sender import START, Sender, readings_message
from tests.servers import eventually

FIELDS = ("seq", "time", "rpm", "current_ms", "flow_lph")


class Station(contextlib.ExitStack):
    def __init__(self, folder, broker, capsys, **site):
        super().__init__()
        self.phone, self.now, self.seq = self.enter_context(Webhook()), START, 0
        site["notify"] = {"urls": [self.phone.url]} | site.get("notify", {})
        self.site_file = write_site(folder / "site", broker, **site)
        self.site, self.service, self._capsys = load_site(self.site_file), None, capsys
        self.file = self.site.data_path / FILE_NAME
        self.sender = self.enter_context(Sender(broker.port))
        self.callback(self.stop)

    def start(self):
        self.service = Service(load_site(self.site_file), lambda: self.now).start()
        return self

    def stop(self):
        if self.service:
            self.service.stop()
        self.service = None

    def deliver(self, minutes, jammed=False):
        """Send the next readings until they are acknowledged, as a board does."""
        first, self.seq = self.seq, self.seq + minutes
        self.now = START + 60 * self.seq
        values = [0, 0.52, 0] if jammed else [5, 0.52, 120]
        rows = [[seq, START + 60 * (seq + 1), *values] for seq in range(first, self.seq)]

        def acknowledged():
            for at in range(0, minutes, 500):
                batch = readings_message(rows[at : at + 500], FIELDS, oldest=first)
                self.sender.send("ondas", batch)
            return self.sender.acked("ondas") == self.seq - 1

        eventually(acknowledged, every_s=0.3)
        eventually(self.is_settled)

    def wait(self, minutes):
        self.now += 60 * minutes

    def is_settled(self):
        summary = self.service.health.summary()
        behind = any(part["behind"] for part in summary["parts"].values())
        return summary["ok"] and "alarms" in summary["parts"] and not behind

    def stored(self):
        with contextlib.closing(Journal(self.site.data_path, read_only=True)) as journal:
            return [reading.seq for reading in ReadingLog(journal).between("ondas")]

    def hear(self, words):
        """The first message with these words in its title."""
        return eventually(lambda: [it for it in self.phone.messages if words in it["title"]])[0]

    def command(self, *words):
        """Its exit status, and what it printed."""
        status = main([*map(str, words), "--config", str(self.site_file)])
        return status, "".join(self._capsys.readouterr())

    def status(self):
        return json.loads(self.command("status", "--json")[1])
