"""The R file beside the R package, in one R session, with Python's start included.  python benchmarks/from_r.py"""

import harness  # noqa: F401  # isort: skip

import subprocess
import sys

SCRIPT = """
if (!nzchar(system.file(package = "tsdisagg2"))) { cat("SKIPPED, the R package is not installed\\n"); quit() }
source(pipe(paste(shQuote(commandArgs(TRUE)[1]), "-m tsdisagg2py --r-script")))
set.seed(0)
for (shape in list(c(10, 4), c(30, 4), c(50, 4), c(20, 12), c(30, 12), c(200, 3))) {
  x <- 100 + cumsum(rnorm(prod(shape))); y <- colSums(matrix(2 * x + rnorm(length(x)), shape[2]))
  seconds <- function(f) system.time(capture.output(f(y, x, 1, "cl2", shape[2], ML = 1)))[["elapsed"]]
  times <- apply(replicate(3, c(seconds(tsdisagg2), seconds(tsdisagg2::tsdisagg2))), 1, median)
  cat(sprintf("%d periods: %.2f s, %.2g times the package's speed\\n", length(x), times[1], times[2] / times[1]))
}
"""

if __name__ == "__main__":
    subprocess.run(["Rscript", "-", sys.executable], input=SCRIPT, text=True, check=True)
