"""Customers' accounts: whose a transfer is, what it pays, and interest."""
