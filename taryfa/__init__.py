"""A batch billing engine for Polish electricity and gas tariffs."""
