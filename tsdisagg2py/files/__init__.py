"""Text files and workbooks as plain columns, and writing."""
