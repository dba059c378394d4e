"""The GLS engine behind `tsdisagg2()`. Equation numbers are those of the R package's manual."""
