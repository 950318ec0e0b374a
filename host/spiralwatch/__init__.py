"""The host side of spiralwatch. docs/architecture.md is the map."""
