# Records what an installed copy of the R package tsdisagg2 returns and prints on synthetic inputs.
# Run from the project's root: Rscript reference_outputs/record_tsdisagg2.R   (needs jsonlite)
library(tsdisagg2)
set.seed(2016)

scales <- 10^c(0, -8, 3, 12, -4, 6, 9)
cases <- character()

# jsonlite stops at 15 digits, and reproducing R's text takes all 17.
in_full <- function(v) {
  items <- if (is.matrix(v)) apply(v, 1, in_full) else sprintf("%.17g", v)
  structure(paste0("[", paste(items, collapse = ","), "]"), class = "json")
}

record <- function(y, x, args) {
  call <- c(list(y = y), if (!is.null(x)) list(x = as.data.frame(x)), args)
  printed <- capture.output(res <- do.call(tsdisagg2, call))
  fields <- lapply(res, function(field) in_full(as.matrix(field)))
  case <- list(y = in_full(y), x = x, args = args, rows = I(rownames(res$BETA_ESTIMATION)), printed = printed,
               fields = fields[names(fields) != "X_DATA"], names = names(res))
  cases <<- c(cases, jsonlite::toJSON(case, auto_unbox = TRUE, json_verbatim = TRUE, null = "null"))
}

simulate <- function(method, type, s, extra = list()) {
  i <- length(cases)
  N <- 6 + i %% 3
  smoothing <- startsWith(method, "bfl")
  with_x <- !smoothing && i %% 11 != 5
  n <- N * s + if (with_x) c(0, 1, 0, s, s + 2)[1 + i %% 5] else 0
  x <- round(100 + apply(matrix(rnorm(n * 2, sd = 3), n), 2, cumsum), 2)[, 1:(1 + i %/% 2 %% 2), drop = FALSE]
  high <- 2 * rowSums(x) + cumsum(rnorm(n)) + rnorm(n, sd = 2) - if (i %% 13 == 0) 2 * mean(rowSums(x)) else 0
  w <- switch(type, sum = rep(1, s), average = rep(1 / s, s), first = diag(s)[, 1], last = diag(s)[, s])
  y <- signif(drop(w %*% matrix(high[1:(N * s)], s)) * scales[1 + i %% 7], 9)
  args <- c(list(method = method, type = type, s = s), extra)
  if (!smoothing) args$c <- if (with_x) i %/% 3 %% 2 else 1
  if (i %% 4 != 0) args <- c(args, list(da = 1990, dz = 1989 + N))
  record(y, if (with_x) x, args)
}

for (method in c("cl1", "cl2", "f", "l", "bfl1", "bfl2")) {
  for (type in c("sum", "average", "first", "last")) {
    for (s in c(3, 4, 12)) {
      if (!method %in% c("cl2", "l")) {
        simulate(method, type, s)
        next
      }
      simulate(method, type, s, list(rho = sample(c(-0.85, 0, 0.3, 0.777, 0.99), 1)))
      # With an even s, a stock's objective is the same at rho and -rho, and R can stop on the tie.
      for (neg in 0:1) try(simulate(method, type, s, list(neg = neg, ML = (neg + length(cases) %/% 3) %% 2)))
    }
  }
}
for (rho in c(-1, 1)) simulate("l", "sum", 4, list(rho = rho))

header <- sprintf('{"tool": "R package tsdisagg2 %s on R %s", "cases": [', packageVersion("tsdisagg2"), getRversion())
writeLines(c(header, paste(cases, collapse = ",\n"), "]}"), "reference_outputs/tsdisagg2.json")
