"""Immutable Parquet files, the manifests that list them, and the DuckDB views over them."""
