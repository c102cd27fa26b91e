"""The tables that users write, each declared once."""
