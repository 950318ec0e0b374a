"""The link over Wi-Fi: JSON messages, through an MQTT broker."""
