"""Keeping up the user's own files: the one writer of the master tables, the edits of every day, and a year's rates."""
