# Calls a user's R functions for herring-mse, until the run ends. A request is a serialised list, and a reply is JSON.
# All is local, so that a script that starts with rm(list = ls()) does no harm.
local({
  line <- socketConnection(
    "127.0.0.1", as.integer(Sys.getenv("HERRING_MSE_PORT")),
    open = "r+b", blocking = TRUE, timeout = 31 * 24 * 3600
  )
  writeBin(charToRaw(Sys.getenv("HERRING_MSE_TOKEN")), line)
  options(device = function(...) grDevices::pdf(NULL)) # a plot leaves no Rplots.pdf
  files <- list()
  most_values <- 200

  json_text <- function(x) {
    x <- iconv(enc2utf8(as.character(x)), "UTF-8", "UTF-8", sub = "byte")
    paste0('"', gsub('(["\\\\])', "\\\\\\1", x), '"')
  }

  json_items <- function(items, labels = NULL) {
    if (is.null(labels)) {
      return(paste0("[", paste(items, collapse = ","), "]"))
    }
    paste0("{", paste(json_text(labels), items, sep = ":", collapse = ","), "}")
  }

  # Numbers and lists of them, with their names. Anything else is described in words.
  json_value <- function(x, depth = 2) {
    if (length(x) == 0) {
      return("null")
    }
    if (anyDuplicated(names(x))) {
      return(json_text("values whose names repeat"))
    }
    if (is.matrix(x) && min(dim(x)) == 1) x <- drop(x)
    if ((is.numeric(x) || (is.logical(x) && all(is.na(x)))) && length(x) <= most_values) {
      items <- sprintf("%.17g", as.double(x))
      items[!is.finite(x)] <- "NaN"
      return(if (length(x) == 1 && is.null(names(x))) items else json_items(items, names(x)))
    }
    if (!is.list(x) || depth == 0 || length(x) > most_values) {
      return(json_text(sprintf("a %s of length %d", class(x)[1], length(x))))
    }
    if (is.character(x[["stock"]]) || is.factor(x[["stock"]])) x <- by_stock(as.list(x))
    json_items(vapply(x, json_value, "", depth = depth - 1), names(x))
  }

  by_stock <- function(columns) {
    stocks <- as.character(columns[["stock"]])
    name <- function(column) if (length(column) == length(stocks)) `names<-`(column, stocks) else column
    lapply(columns[names(columns) != "stock"], name)
  }

  # The last line of the user's file among the calls that are under way.
  place <- function(file) {
    references <- lapply(sys.calls(), attr, "srcref")
    own <- Filter(function(at) !is.null(at) && identical(attr(at, "srcfile")$filename, file), references)
    if (length(own)) sprintf("%s, line %d", file, own[[length(own)]][1]) else file
  }

  # Where a file runs. What it sources sees its variables, as it would at the prompt.
  new_workspace <- function() {
    above <- new.env(parent = globalenv())
    workspace <- new.env(parent = above)
    above$source <- function(file, local = workspace, ...) {
      base::source(file, local = if (isTRUE(local)) parent.frame() else local, ...)
    }
    above$closeAllConnections <- function() {
      for (at in seq_len(sink.number())) sink()
      for (at in setdiff(getAllConnections(), c(0:2, line))) close(getConnection(at))
    }
    workspace
  }

  load_file <- function(request) {
    workspace <- files[[request$key]]
    if (is.null(workspace)) {
      workspace <- new_workspace()
      kept <- srcfilecopy(request$file, request$source)
      eval(parse(text = request$source, srcfile = kept, keep.source = TRUE, encoding = "UTF-8"), workspace)
      files[[request$key]] <<- workspace
    }
    functions <- Filter(is.function, as.list(workspace, all.names = TRUE))
    arguments <- function(f) json_items(if (length(formals(f))) json_text(names(formals(f))))
    if (length(functions)) json_items(vapply(functions, arguments, ""), names(functions)) else "{}"
  }

  call_function <- function(request) {
    caller <- list2env(list(.given = request$given), parent = files[[request$key]])
    json_value(do.call(request$name, c(quote(.given), request$options), envir = caller))
  }

  answer <- function(request) {
    reply <- character()
    note <- function(kind, condition) {
      if (is.na(reply[kind])) {
        reply[kind] <<- json_text(sprintf("%s (%s)", trimws(conditionMessage(condition)[1]), place(request$file)))
      }
    }
    if (dir.exists(request$folder)) setwd(request$folder)
    set.seed(request$seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
    tryCatch(
      withCallingHandlers(
        {
          value <- if (is.null(request$source)) call_function(request) else load_file(request)
          reply["value"] <- value
        },
        warning = function(condition) {
          if (getOption("warn") %in% 0:1) {
            note("warning", condition)
            if (!is.null(findRestart("muffleWarning"))) invokeRestart("muffleWarning")
          }
        },
        error = function(condition) note("error", condition)
      ),
      error = function(condition) note("error", condition)
    )
    flush(stdout())
    json_items(reply, names(reply))
  }

  written_out <- function(runs) rep.int(as.vector(unclass(runs)), attr(runs, "times"))

  while (length(size <- readBin(line, "integer", endian = "big"))) {
    request <- rapply(unserialize(readBin(line, "raw", size)), written_out, "runs", how = "replace")
    reply <- charToRaw(answer(request))
    writeBin(c(writeBin(length(reply), raw(), endian = "big"), reply), line)
  }
})
