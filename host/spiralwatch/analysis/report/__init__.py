"""The HTML report: a pump's record, and the curves that its data can support."""
