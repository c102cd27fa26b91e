"""Statements of account and reminders."""
