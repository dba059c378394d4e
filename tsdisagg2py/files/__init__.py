"""From bytes to cells to a tidy table, and writing."""
