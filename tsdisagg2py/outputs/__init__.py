"""Results, tables, printed reports, plots and files."""
