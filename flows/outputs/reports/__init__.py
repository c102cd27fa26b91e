"""What the billing team reads: reports, reviews and explanations."""
