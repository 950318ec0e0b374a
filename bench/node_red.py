"""The usual Node-RED flow for this job: MQTT in → function → join of 500 → InfluxDB batch out."""

import json
from pathlib import Path

from tests.servers import Server, free_port, need

_TO_POINTS = """
const {fields, rows} = msg.payload, pump = msg.topic.split("/")[1];
return [rows.map(row => {
    const values = {};
    fields.forEach((name, i) => { if (name != "time" && row[i] !== null) values[name] = row[i]; });
    return {payload: {measurement: "reading", tags: {pump}, fields: values, timestamp: row[1]}};
})];
"""


def server(installed: Path, folder: Path, broker_port: int, influx_port: int) -> Server:
    chain = [
        {"type": "mqtt in", "broker": "broker", "topic": "spiralwatch/+/readings", "qos": "1"}
        | {"datatype": "json"},
        {"type": "function", "func": _TO_POINTS, "outputs": 1},
        {"type": "join", "mode": "custom", "build": "array", "count": "500", "timeout": "1"},
        {"type": "influxdb batch", "influxdb": "influx", "precision": "s"},
    ]
    flow = [
        {"id": "tab", "type": "tab"},
        {"id": "broker", "type": "mqtt-broker", "broker": "127.0.0.1", "port": broker_port},
        {"id": "influx", "type": "influxdb", "hostname": "127.0.0.1", "port": influx_port}
        | {"database": "pumps"},
    ]
    for number, node in enumerate(chain, 1):
        wires = [[f"n{number + 1}"]] if number < len(chain) else []
        flow.append(node | {"id": f"n{number}", "z": "tab", "x": 0, "y": 0, "wires": wires})
    port = free_port()
    settings = {
        "uiHost": "127.0.0.1",
        "uiPort": port,
        "flowFile": "flows.json",
        "telemetry": {"enabled": False},
    }
    (folder / "flows.json").write_text(json.dumps(flow))
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
    program = installed / "node_modules" / "node-red" / "red.js"
    return Server(
        folder, [need("node"), program, "--userDir", folder, "-s", folder / "settings.js"], port
    )
