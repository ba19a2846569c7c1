"""Sends replies and invoices again, at the back office's request."""
