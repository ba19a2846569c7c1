"""Hands replies and invoices to retailers, as files in their outboxes."""
