"""What the host keeps: the SQLite journal, its tables, and the copy in InfluxDB."""
