"""Whatever runs a method many times."""
