"""One module for each job. A job reads from top to bottom as its steps."""
