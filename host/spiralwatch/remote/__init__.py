"""Settings and firmware for boards that are already in the river. See docs/installer/updates.md."""
