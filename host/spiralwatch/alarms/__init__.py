"""Deciding alarms: `monitor` judges one pump's readings, and `watch` runs it on the journal."""
