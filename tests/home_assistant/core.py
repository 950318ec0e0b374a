"""Home Assistant's core with MQTT discovery and statistics, run by its own Python.

    python core.py FOLDER BROKER_PORT PORT

It answers GET on loopback with all that it knows, as JSON. The `hass` command is not used, as it
loads parts that reach out to the network.
"""

import asyncio
import datetime
import logging
import signal
import sys
import unittest.mock


async def start(folder, broker_port):
    from homeassistant import bootstrap, config_entries, core, loader
    from homeassistant.helpers import recorder
    from homeassistant.setup import async_setup_component

    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config.skip_pip = True
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    assert await bootstrap.async_load_base_functionality(hass)
    hass.http = unittest.mock.MagicMock()
    hass.config.components.update(["http", "file_upload"])
    recorder.async_initialize_recorder(hass)
    for domain in ("recorder", "sensor", "mqtt"):
        assert await async_setup_component(hass, domain, {"recorder": {"commit_interval": 0}})
    if not hass.config_entries.async_entries("mqtt"):
        entry = config_entries.ConfigEntry(
            domain="mqtt",
            title="broker",
            data={"broker": "127.0.0.1", "port": broker_port, "protocol": "5"},
            options={},
            version=2,
            minor_version=1,
            source="user",
            unique_id=None,
            discovery_keys={},
            subentries_data=None,
        )
        await hass.config_entries.async_add(entry)
    await hass.async_start()
    return hass


def known(hass):
    from homeassistant.helpers import device_registry, entity_registry

    entities = {
        name: {"state": state.state, **state.attributes, **entry.options.get("sensor", {})}
        for name, entry in entity_registry.async_get(hass).entities.items()
        if (state := hass.states.get(name))
    }
    devices = sorted(device.name for device in device_registry.async_get(hass).devices)
    return {"entities": entities, "devices": devices}


async def booked(hass):
    """The litres that the Energy dashboard would book, from the first state seen."""
    from homeassistant.components import recorder
    from homeassistant.components.sensor.recorder import compile_statistics
    from homeassistant.helpers.recorder import session_scope

    def compiled():
        now = datetime.datetime.now(datetime.UTC)
        with session_scope(hass=hass, read_only=True) as session:
            made = compile_statistics(hass, session, now - datetime.timedelta(hours=1), now, {})
        return {
            each["meta"]["statistic_id"]: each["stat"].get("sum") for each in made.platform_stats
        }

    await recorder.get_instance(hass).async_block_till_done()
    return await recorder.get_instance(hass).async_add_executor_job(compiled)


async def main(folder, broker_port, port):
    from aiohttp import web

    hass = await start(folder, int(broker_port))

    async def answer(request):
        return web.json_response(await booked(hass) if request.path == "/booked" else known(hass))

    runner = web.ServerRunner(web.Server(answer, access_log=None))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", int(port)).start()
    ended = asyncio.Event()
    hass.loop.add_signal_handler(signal.SIGTERM, ended.set)
    await ended.wait()
    await hass.async_stop()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING)
    asyncio.run(main(*sys.argv[1:]))
