"""What the board keeps on flash: its readings, with their times, and its small JSON files."""
