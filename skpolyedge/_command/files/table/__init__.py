"""Series in CSV files, as spreadsheets save them."""

from skpolyedge._command.files.table.series import read_table, write_table

__all__ = ["read_table", "write_table"]
