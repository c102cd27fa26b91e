"""What is doubtful, and what waits for a person."""
