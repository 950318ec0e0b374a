"""Read a table as people and spreadsheets save it. The rules are in docs/data.md."""

from spiralwatch.tables.table import Row, Table, heading_key, open_table

__all__ = ["Row", "Table", "heading_key", "open_table"]
