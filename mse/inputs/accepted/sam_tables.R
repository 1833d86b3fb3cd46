# Writes a saved fit of SAM (the R package stockassessment) as the tables that `from_assessment` reads.
# It needs only base R.
#
#   Rscript sam_tables.R FIT FOLDER [DRAWS] [SEED]
#
# FIT was saved by saveRDS(fit, "fit.rds") or by save(fit, file = "model.RData"). Or, within R:
#
#   source("sam_tables.R"); write_sam_tables(fit, "estimates")
#
# The last year's numbers and F are drawn from their joint covariance, as SAM's own forecast draws them.
# Earlier years are the estimates, in every draw. With 0 draws, the last year is the estimate too.

write_sam_tables <- function(fit, folder, draws = 1000, seed = 1) {
  if (!is_sam_fit(fit)) stop("This is no fit of SAM's. Save what sam.fit() returns.", call. = FALSE)
  if (is.na(draws) || draws < 0 || draws %% 1 != 0) stop("Give a whole number of draws.", call. = FALSE)
  if (length(fit$conf$maxAgePlusGroup) && fit$conf$maxAgePlusGroup[1] == 0) {
    stop("The oldest age of this fit is no plus group, which herring-mse needs. Fit it with one.", call. = FALSE)
  }
  years <- fit$data$years
  ages <- fit$conf$minAge:fit$conf$maxAge
  last <- length(years)

  # A state is a row: log N at each age, then each of the log Fs.
  states <- cbind(t(fit$pl$logN), t(fit$pl$logF))[seq_len(last), , drop = FALSE]
  keys <- data.frame(draw = NA, year = years)
  if (draws > 0) {
    states <- rbind(states[-last, , drop = FALSE], last_states(fit, states[last, ], draws, seed))
    keys <- rbind(keys[-last, ], data.frame(draw = seq_len(draws), year = years[last]))
  }
  tables <- list(
    numbers = by_age(keys, ages, "numbers_thousands", exp(states[, seq_along(ages), drop = FALSE])),
    fishing_mortality = fishing_table(fit, keys, ages, exp(states[, -seq_along(ages), drop = FALSE])),
    natural_mortality = by_age(data.frame(year = years), ages, "m", natural_mortality(fit)[seq_len(last), ])
  )
  log_ssb <- fit$sdrep$value[names(fit$sdrep$value) == "logssb"]
  if (length(log_ssb) == last) tables$summary <- data.frame(year = years, spawning_biomass_t = exp(unname(log_ssb)))

  paths <- file.path(folder, paste0(names(tables), ".csv"))
  if (any(file.exists(paths))) {
    stop(paths[file.exists(paths)][1], " exists. Choose another folder, or move it away.", call. = FALSE)
  }
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  for (at in seq_along(tables)) {
    utils::write.csv(tables[[at]], paths[at], row.names = FALSE, na = "", fileEncoding = "UTF-8")
  }
  message("Wrote ", paste(basename(paths), collapse = ", "), " into ", folder, ", with ", draws, " draws of ",
          years[last], ". Numbers were taken to be in thousands, and weights in kg.")
  invisible(paths)
}

is_sam_fit <- function(fit) {
  is.list(fit) && is.list(fit$pl) && is.matrix(fit$pl$logN) && is.matrix(fit$pl$logF) && !is.null(fit$conf$keyLogFsta)
}

last_states <- function(fit, estimate, draws, seed) {
  covariance <- fit$sdrep$covY
  if (!isTRUE(all.equal(unname(fit$sdrep$estY), unname(estimate), tolerance = 1e-6)) || !all(is.finite(covariance))) {
    stop("This fit has no usable covariance of its last year (sdrep$covY). Fit it again, or ask for 0 draws.",
         call. = FALSE)
  }
  parts <- eigen(covariance, symmetric = TRUE)
  # The symmetric root, unlike the eigenvectors' signs, is the same on every machine.
  root <- parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
  set.seed(seed)
  shocks <- matrix(stats::rnorm(draws * length(estimate)), nrow = draws, byrow = TRUE)
  sweep(shocks %*% root, 2, estimate, "+")
}

# keyLogFsta has a row for each fleet and a column for each age. It counts the Fs from 0, and -1 is no fishing.
fishing_table <- function(fit, keys, ages, f) {
  fleets <- which(apply(fit$conf$keyLogFsta >= 0, 1, any))
  names <- attr(fit$data, "fleetNames")
  do.call(rbind, lapply(fleets, function(fleet) {
    at_age <- cbind(0, f)[, fit$conf$keyLogFsta[fleet, ] + 2, drop = FALSE]
    if (length(fleets) > 1) keys$fleet <- if (is.null(names)) paste0("fleet_", fleet) else names[fleet]
    by_age(keys, ages, "f", at_age)
  }))
}

natural_mortality <- function(fit) {
  if (isTRUE(fit$conf$mortalityModel > 0)) exp(fit$pl$logNM) else fit$data$natMor
}

by_age <- function(keys, ages, name, values) {
  rows <- keys[rep(seq_len(nrow(keys)), each = length(ages)), , drop = FALSE]
  rows$age <- ages
  rows[[name]] <- as.vector(t(values))
  rows
}

read_sam_fit <- function(path) {
  if (!file.exists(path)) stop(path, ": there is no such file.", call. = FALSE)
  fit <- tryCatch(readRDS(path), error = function(error) NULL)
  if (!is.null(fit)) return(fit)
  saved <- new.env()
  tryCatch(suppressWarnings(load(path, envir = saved)), error = function(error) {
    stop(path, ": R cannot read this. Save the fit again with saveRDS().", call. = FALSE)
  })
  fits <- Filter(is_sam_fit, as.list(saved))
  if (length(fits) != 1) stop(path, " holds ", length(fits), " fits of SAM's. Save one with saveRDS().", call. = FALSE)
  fits[[1]]
}

if (sys.nframe() == 0) {
  arguments <- commandArgs(trailingOnly = TRUE)
  if (!length(arguments) %in% 2:4) stop("Usage: Rscript sam_tables.R FIT FOLDER [DRAWS] [SEED]", call. = FALSE)
  numbers <- as.list(suppressWarnings(as.numeric(arguments[-(1:2)])))
  do.call(write_sam_tables, c(list(read_sam_fit(arguments[1]), arguments[2]), numbers))
}
