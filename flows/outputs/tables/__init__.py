"""Rows as CSV, Parquet, XLSX and DuckDB files."""
