"""For users of R: the file that calls us from R, and the check of our numbers against the R package."""
