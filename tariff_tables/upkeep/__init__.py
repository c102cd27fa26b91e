"""Tariffs laid out for people, and next year's rows."""
