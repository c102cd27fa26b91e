"""Invoices, corrections and forecasts, loaded and put into words."""
