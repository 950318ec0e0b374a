"""Readings from devices that know nothing of spiralwatch, and publish on topics of their own."""
