"""Arrays, data frames and R objects as plain columns."""
