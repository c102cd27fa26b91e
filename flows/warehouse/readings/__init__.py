"""Meter data in the warehouse."""
