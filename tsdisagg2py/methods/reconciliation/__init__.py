"""Reconciliation of a system of series."""
