"""`varma`."""
