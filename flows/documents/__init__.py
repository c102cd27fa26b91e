"""Invoices, reports and exports, written from the ledger."""
