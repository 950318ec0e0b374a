"""The host's end of the radio link. Past it, a board's messages are those that MQTT would bring."""
