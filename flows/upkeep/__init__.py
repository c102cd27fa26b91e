"""Keeping a workspace's tariffs up from year to year."""
