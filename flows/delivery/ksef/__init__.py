"""Sending documents to KSeF, and collecting their numbers and receipts."""
