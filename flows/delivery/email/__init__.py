"""Documents and letters by e-mail."""
