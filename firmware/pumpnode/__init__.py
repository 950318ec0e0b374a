"""The firmware of a pump's board. It starts in `boot`, and `node` is its loop."""
