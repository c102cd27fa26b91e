"""Meter files, read into checked batches."""
