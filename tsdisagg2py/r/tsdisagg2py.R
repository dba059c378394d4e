# tsdisagg2() and disaggregate() for R, computed by the Python package tsdisagg2py. Load them with
#   source(pipe("tsdisagg2py --r-script"))
# Each call writes its arguments to a file, runs Python, and reads the answer from another. It needs only base R.

local({
  python <- @PYTHON@
  home <- @HOME@

  # ---- The files. A value is a tag, its length, its elements, and then its names and dimensions.

  put <- function(value, file) {
    tag <- if (is.null(value)) 0L else match(typeof(value), c("double", "integer", "logical", "character", "list"))
    if (is.na(tag)) stop("tsdisagg2py cannot take an argument of type ", typeof(value), call. = FALSE)
    writeBin(c(tag, length(value)), file, endian = "little")
    if (tag == 0L) return(invisible())
    if (tag <= 3L) writeBin(as.double(value), file, endian = "little")
    if (tag == 4L) for (text in lapply(enc2utf8(ifelse(is.na(value), "", as_utf8(value))), charToRaw)) {
      writeBin(length(text), file, endian = "little")
      writeBin(text, file)
    }
    if (tag == 5L) for (part in value) put(part, file)
    put(if (tag == 5L) names(value), file)
    put(dim(value), file)
  }

  as_utf8 <- function(text) {  # in the C locale R does not know that its bytes are UTF-8
    if (!l10n_info()$`Latin-1`) Encoding(text)[Encoding(text) == "unknown" & validUTF8(text)] <- "UTF-8"
    as.vector(text)
  }

  text_from <- function(file) rawToChar(readBin(file, "raw", readBin(file, "integer", endian = "little")))

  take <- function(file) {
    head <- readBin(file, "integer", 2L, endian = "little")
    if (head[1] == 0L) return(NULL)
    value <- switch(as.character(head[1]),
      "4" = `Encoding<-`(vapply(seq_len(head[2]), function(i) text_from(file), ""), "UTF-8"),
      "5" = lapply(seq_len(head[2]), function(i) take(file)),
      readBin(file, "double", head[2], endian = "little")
    )
    labels <- take(file)
    dim(value) <- take(file)
    names(value) <- labels
    value
  }

  condition <- function(said, kind) {
    structure(list(message = said$message, call = NULL), class = c(said$class, paste0("tsdisagg2py_", kind), kind, "condition"))
  }

  ask <- function(request) {
    paths <- tempfile(c("request", "answer", "log"))
    on.exit(unlink(paths))
    connection <- file(paths[1], "wb")
    tryCatch(put(request, connection), finally = close(connection))
    if (nzchar(libraries <- Sys.getenv("LD_LIBRARY_PATH"))) {  # R's own would give Python the wrong libraries
      on.exit(Sys.setenv(LD_LIBRARY_PATH = libraries), add = TRUE)
      kept <- strsplit(libraries, ":", fixed = TRUE)[[1]]
      Sys.setenv(LD_LIBRARY_PATH = paste(kept[!startsWith(kept, R.home()) & !startsWith(kept, "/usr/lib")], collapse = ":"))
    }
    code <- "import sys; sys.path.append(sys.argv[1]); from tsdisagg2py.r.answering import main; main(*sys.argv[2:])"
    system2(python, shQuote(c("-P", "-c", code, home, paths[1:2])), stdout = paths[3], stderr = paths[3])
    if (!file.exists(paths[2])) {
      stop("Python gave no answer:\n", paste(utils::tail(readLines(paths[3], warn = FALSE), 12), collapse = "\n"), call. = FALSE)
    }
    connection <- file(paths[2], "rb")
    answer <- tryCatch(take(connection), finally = close(connection))
    if (!is.null(answer$error)) stop(condition(answer$error, "error"))
    for (said in answer$warnings) warning(condition(said, "warning"))
    answer$value
  }

  # ---- tsdisagg2(). As in the R package, dates are ignored.

  columns_of <- function(data) {
    if (is.list(data)) return(do.call(c, lapply(unname(as.list(data)), columns_of)))
    if (inherits(data, "integer64")) return(list(as.double(data)))
    if (is.factor(data) || !(is.numeric(unclass(data)) || is.logical(data))) return(list(as.character(data)))
    data <- matrix(as.double(unclass(data)), NROW(data))
    lapply(seq_len(ncol(data)), function(j) data[, j])
  }

  draw <- function(result, caption, s) {
    objective <- result$OBJECTIVE_FUNCTION
    if (!is.null(objective)) {
      before <- graphics::par(mfrow = c(2, 1))
      on.exit(graphics::par(before))
      blue <- "lightblue4"
      graphics::plot(objective$rho, objective$value, type = "l", col = blue, lwd = 2, main = caption, xlab = " Rho ", ylab = "Objective function")
      graphics::points(result$RHO, objective$value[objective$rho == result$RHO], pch = 21, col = blue)
      graphics::grid(col = "grey")
      label <- paste0("(Rho = ", result$RHO, ")")
      graphics::legend("bottom", label, pch = 21, col = blue, cex = 0.6, pt.cex = 0.9, pt.lwd = 2, bty = "n")
    }
    series <- result$Y_HAT
    time <- series$year + (series$period - 1) / s
    graphics::plot(time, series[[3]], type = "l", col = "chocolate", lwd = 2, main = "Series estimation", xlab = "Year", ylab = "Y-hat")
    graphics::points(time, series[[3]], pch = 21, col = "chocolate")
    graphics::grid(col = "grey")
  }

  tsdisagg2 <- function(y, x, c = 0, method = "cl1", s = 4, type = "sum", ML = 0, rho, neg = 0, da, dz, plots = 0) {
    if (missing(da) != missing(dz)) warning("as in the R package, da and dz are ignored unless both are given", call. = FALSE)
    arguments <- list(c = c, method = method, s = s, type = type, ML = ML, neg = neg, plots = plots)
    if (!missing(rho)) arguments$rho <- rho
    if (!missing(da) && !missing(dz)) arguments[base::c("da", "dz")] <- list(da, dz)
    answer <- ask(list(
      call = "tsdisagg2", y = utils::tail(columns_of(y), 1), x = if (!missing(x) && !is.null(x)) columns_of(x),
      arguments = lapply(arguments, portable)
    ))
    result <- answer$fields
    for (name in base::c("LOGLIK", "SIGMA_OLS", "SMOOTH", "Y_DATA", "RESIDUALS")) result[[name]] <- matrix(result[[name]])
    for (name in names(answer$columns)) colnames(result[[name]]) <- answer$columns[[name]]
    rownames(result$BETA_ESTIMATION) <- answer$coefficients
    for (name in intersect(names(result), base::c("OBJECTIVE_FUNCTION", "Y_HAT"))) result[[name]] <- as.data.frame(result[[name]])
    result$Y_HAT$period <- as.integer(result$Y_HAT$period)
    cat(answer$report)
    if (plots == 1) draw(result, answer$caption, s)
    invisible(result)
  }

  # ---- disaggregate(). Series go by their dates.

  is_whole <- function(numbers) all(abs(numbers - round(numbers)) < 1e-5)
  is_calendar <- function(series) is_whole(12 / stats::frequency(series)) && is_whole(12 * stats::tsp(series)[1])

  dates_of <- function(index) {
    months <- function(step) list(.kind = "months", values = round(12 * (as.double(index) - 1970)), step = step)
    if (inherits(index, "POSIXt")) {
      index <- as.POSIXct(index)
      zone <- c(attr(index, "tzone"), "")[1]
      if (!nzchar(zone)) zone <- if (nzchar(Sys.getenv("TZ"))) Sys.getenv("TZ") else suppressWarnings(Sys.timezone())
      return(list(.kind = "instants", values = as.double(index), zone = if (is.na(zone)) "UTC" else zone))
    }
    if (inherits(index, "Date")) return(list(.kind = "days", values = as.double(index)))
    if (inherits(index, "yearqtr")) return(months(3))
    if (inherits(index, "yearmon")) return(months(if (length(index) == 1) 1 else 0))
    if (is.numeric(index) && is_whole(12 * index) && min(index) > 1000) return(months(if (is_whole(index)) 12 else 0))
    NULL
  }

  portable <- function(value) {
    if (stats::is.ts(value) || inherits(value, "zoo")) {
      if (inherits(value, "xts")) loadNamespace("xts")
      dates <- if (inherits(value, "zoo")) dates_of(zoo::index(value)) else if (is_calendar(value)) {
        list(.kind = "months", values = round(12 * (as.double(stats::time(value)) - 1970)), step = 12 / stats::frequency(value))
      }
      data <- if (inherits(value, "zoo")) zoo::coredata(value) else value
      return(list(.kind = "series", columns = columns_of(data), names = colnames(value), dates = dates))
    }
    if (is.data.frame(value)) {
      labels <- if (is.character(attr(value, "row.names"))) rownames(value)
      return(list(.kind = "table", columns = lapply(as.list(value), function(own) list(portable(own))), labels = labels))
    }
    if (inherits(value, c("Date", "POSIXt", "yearqtr", "yearmon"))) return(dates_of(value))
    if (is.matrix(value) && !is.null(colnames(value))) return(portable(as.data.frame(value)))
    if (is.list(value)) return(lapply(value, portable))
    if (is.factor(value)) return(as.character(value))
    if (inherits(value, "integer64")) return(as.double(value))
    if (!is.null(names(value))) return(list(.kind = "labelled", values = unname(value), labels = names(value)))
    value
  }

  # A function that gives values the class and the dates of `like`.
  dated_like <- function(like, x, periods) {
    step <- periods$months
    first <- 1970 + periods$first_months / 12
    days <- structure(periods$days, class = "Date")
    instants <- if (!is.null(periods$instants)) .POSIXct(periods$instants, periods$zone)
    if (inherits(like, "zoo") && (!is.null(step) || NROW(x) == periods$count)) {
      own <- zoo::index(like)
      index <- if (inherits(x, "zoo") && NROW(x) == periods$count) zoo::index(x)
        else if (is.null(step)) seq_len(periods$count)
        else if (!is.null(instants)) instants
        else if (inherits(own, "POSIXt")) as.POSIXct(format(days), tz = dates_of(own)$zone)
        else if (inherits(own, "Date") || step == 0) days
        else if (step == 3 && is_whole(4 * first)) zoo::as.yearqtr(first)
        else zoo::as.yearmon(first)
      return(function(values) if (inherits(like, "xts")) xts::xts(values, index) else zoo::zoo(values, index))
    }
    if (is.null(step)) return(if (inherits(like, "zoo")) zoo::zoo else identity)
    if (stats::is.ts(like) && step > 0) return(function(values) stats::ts(values, start = first[1], frequency = 12 / step))
    function(values) data.frame(time = if (is.null(instants)) days else instants, value = values)
  }

  disaggregate <- function(y, x = NULL, method = "auto", ...) {
    arguments <- list(...)
    if (length(arguments) && !all(nzchar(c(names(arguments), "")[seq_along(arguments)]))) {
      stop("name every argument after method, as in type = \"average\"", call. = FALSE)
    }
    like <- if (stats::is.ts(y) || inherits(y, "zoo") || is.null(x)) y else x
    as_result <- NULL
    if (stats::is.ts(y) && (!is_calendar(y) || (stats::is.ts(x) && !is_calendar(x)) || isTRUE(is.numeric(arguments[["s"]]) && !is_whole(12 / stats::frequency(y) / arguments[["s"]])))) {
      # Such as weeks of seven days. These are no dates, so the rows are lined up here.
      s <- if (stats::is.ts(x)) stats::frequency(x) / stats::frequency(y) else c(arguments[["s"]], 4)[1]
      start <- stats::tsp(if (stats::is.ts(x)) x else y)[1]
      early <- (stats::tsp(y)[1] - start) * stats::frequency(y)
      if (!is_whole(c(s, early)) || early < -1e-5) {
        stop("x must have a whole number of periods in each of y's, and start at the start of one of them, no later than y; use window()", call. = FALSE)
      }
      high <- s * stats::frequency(y)
      as_result <- function(values) stats::ts(values, start = start, frequency = high)
      arguments$s <- round(s)
      y <- c(rep(NA, round(early)), utils::tail(columns_of(y), 1)[[1]])
      if (stats::is.ts(x)) x <- matrix(x, NROW(x), dimnames = list(NULL, colnames(x)))
    }
    answer <- ask(list(call = "disaggregate", y = portable(y), x = portable(x), method = method, arguments = lapply(arguments, portable)))
    if (is.null(as_result)) as_result <- dated_like(like, x, answer$periods)
    result <- as_result(answer$values)
    if (!is.null(answer$stderr)) attr(result, "stderr") <- as_result(answer$stderr)
    result
  }

  # source() leaves its pipe behind, and R would warn of that later.
  open <- showConnections(all = TRUE)
  for (left in rownames(open)[endsWith(open[, "description"], "--r-script") & open[, "isopen"] == "closed"]) {
    close(getConnection(as.integer(left)))
  }

  assign("tsdisagg2", tsdisagg2, globalenv())
  assign("disaggregate", disaggregate, globalenv())
})
