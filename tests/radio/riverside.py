"""The whole product: firmware under MicroPython, pyserial on a pty, the service and a phone."""

import contextlib
import time

from spiralwatch.service import Service
from spiralwatch.simulate.board import SimulatedBoard
from spiralwatch.storage.boards import BoardLog
from spiralwatch.storage.readings import ReadingLog
from tests.notify.receivers import Webhook
from tests.radio.farm import START, radio_site
from tests.servers import eventually


class Riverside(contextlib.ExitStack):
    """`site` is as for `radio_site`. Time passes only in `until`."""

    def __init__(self, folder, seed=0, **site):
        super().__init__()
        self._folder, self._site, self.service = folder, site, None
        with contextlib.ExitStack() as stack:
            self.phone = stack.enter_context(Webhook())
            self._site["notify"] = {"urls": [self.phone.url]}
            site = radio_site(folder, **self._site)
            board = SimulatedBoard(site, "p0", folder / "board", start=START, seed=seed)
            self.board, self.air = stack.enter_context(board), board.air
            self.plug_in()
            stack.callback(lambda: self.service and self.service.stop())
            self.restart_host()
            self.push(stack.pop_all())

    def plug_in(self):
        if self.air:
            self.air.plug_in(self._folder / "ttyUSB0")

    def restart_host(self, **pump):
        """With these of the pump's settings changed."""
        if self.service:
            self.service.stop()
        self._site["pump"] = self._site.get("pump", {}) | pump
        self.site = radio_site(self._folder, **self._site)
        self.service = Service(self.site, self.board.clock).start()
        eventually(lambda: self.service.link.listening)

    def until(self, condition, limit_s, step_s=20, settle_s=0.0):
        """Returns the simulated seconds that it took. The host has `settle_s` after each step."""
        start = self.board.clock()
        while not condition():
            assert self.board.clock() - start < limit_s, self.board.console.read_text()
            self.board.run_for(step_s)
            time.sleep(settle_s)
        return self.board.clock() - start

    def stored(self):
        return sorted(ReadingLog(self.service.journal).between("p0", 0))

    def report(self):
        status = BoardLog(self.service.journal).statuses().get("p0")
        return status.report if status else {}
