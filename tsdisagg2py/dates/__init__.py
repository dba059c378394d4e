"""Periods, their spellings, and timelines. Nothing here holds the numbers of a series."""
