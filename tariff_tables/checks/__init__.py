"""Pandera schemas and the checks across tables, for tariffs and for the tables of `master/`."""
