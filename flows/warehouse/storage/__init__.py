"""Immutable Parquet files, and the manifest that lists the live ones."""
