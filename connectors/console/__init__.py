"""The back office's console: pages rendered on the server, from the query view."""
