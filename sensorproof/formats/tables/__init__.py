"""The one way in for tables: CSV, TSV, xlsx, gzip, data frames and columns of values."""

from sensorproof.formats.tables.headers import Column
from sensorproof.formats.tables.source import TableSource
from sensorproof.formats.tables.table import Table, read_layout, read_table

__all__ = ["Column", "Table", "TableSource", "read_layout", "read_table"]
