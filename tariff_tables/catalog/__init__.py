"""What the tariffs charge a contract on a day."""
