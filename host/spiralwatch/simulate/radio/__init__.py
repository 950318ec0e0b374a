"""Simulated serial LoRa modules, and the air between them."""
