"""Tariffs and national rates as CSV, the schemas of every table that users write, and their loader."""
