"""Work on readings after the fact: CSV in and out, replay, and the report."""
