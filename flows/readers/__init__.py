"""Readers for every file that users bring."""
