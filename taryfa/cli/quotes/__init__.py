"""`quote`, `compare` and `verify`."""
