"""What a board and the host must agree on to talk by radio. radio.md describes the whole."""
