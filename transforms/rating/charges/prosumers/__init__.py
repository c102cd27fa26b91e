"""Prosumers: hourly balancing, and the credit that their export earns (Renewables Act, art. 4)."""
