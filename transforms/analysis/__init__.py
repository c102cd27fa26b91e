"""What only quotes, comparisons and invoice checks use. No issued bill rests on it."""
