"""`structural` and `sutse`."""
