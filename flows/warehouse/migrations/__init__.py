"""From each format of the warehouse to the next."""
