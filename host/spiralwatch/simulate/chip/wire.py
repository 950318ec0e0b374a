"""What passes between the simulation and the board's process.

In: length-prefixed JSON. First the surroundings, then batches: [steps, link, speed, waiting speed,
signals] followed by that many [start ms, closed pins, edges, microvolts].
For a pin on the pulse counter, the last holds two counts instead.
Out: marked lines of JSON.
"""

STEP_MS = 5000
SAMPLE_MS = 500
LENGTH_BYTES = 4
REPORT_MARK = "\x1e"
CLOCK_FORMAT = "<qq"  # Unix ms, twice


def frame(message: bytes) -> bytes:
    return len(message).to_bytes(LENGTH_BYTES, "big") + message


def edge(offset_ms: int, pin: int, closes: bool) -> int:
    """One integer, so that a step's edges sort by time and take little of the board's heap."""
    return offset_ms << 7 | pin << 1 | closes
