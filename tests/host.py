"""`spiralwatch serve` as a process of its own, and the site file for it."""

import sys

import tomlkit

from tests.servers import Server, free_port, get_json


def write_site(folder, broker, influx=None, **more):
    """A site file for these servers, with one reference pump unless `pumps` says otherwise."""
    site = {"web": {"port": free_port()}, "pumps": {"ondas": {"lift_m": 10}}} | more
    site["mqtt"] = {"port": broker.port} | more.get("mqtt", {})
    if influx:
        site["influxdb"] = {"url": influx.url}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "site.toml").write_text(tomlkit.dumps(site))
    return folder / "site.toml"


class Host(Server):
    def __init__(self, site_file, command=None):
        port = tomlkit.loads(site_file.read_text())["web"]["port"]
        command = command or ["-m", "spiralwatch", "serve", "--config", site_file]
        super().__init__(site_file.parent, [sys.executable, *command], int(port))

    def get(self, path):
        return get_json(self.url + path)

    def part(self, name):
        """What /healthz says of one part."""
        return self.get("/healthz")["parts"].get(name, {"ok": False, "problem": None})

    def caught_up(self):
        health = self.get("/healthz")
        return health["ok"] and not any(part["behind"] for part in health["parts"].values())
