"""The host side of spiralwatch. docs/architecture.md is the map."""

from spiralwatch.moved import keep_old_paths

keep_old_paths()
