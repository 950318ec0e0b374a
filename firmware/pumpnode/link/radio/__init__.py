"""The link by serial LoRa module. The board asks and the host answers, one frame at a time."""
