"""Adjusting preliminary series to their totals."""
