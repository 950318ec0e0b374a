"""A simulated board and river, an embedded broker and the real host, on one fast clock."""

from spiralwatch.demo.show import Demo

__all__ = ["Demo"]
