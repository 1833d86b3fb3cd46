# Written by herring-mse. It makes a Slick object for each stock from the tables beside it.
# In this folder: Rscript make_slick.R. Then, in R: Slick::App(slick = readRDS("stock-1.slick"))
library(Slick)

read_table <- function(name, numbers = character()) {
  table <- read.csv(name, colClasses = "character", na.strings = character(), check.names = FALSE, encoding = "UTF-8")
  names(table) <- sub("^[^a-z]+", "", names(table), useBytes = TRUE) # a byte-order mark
  table[] <- lapply(table, sub, pattern = "^'(\\s*[-=+@#])", replacement = "\\1") # the guard against formulas
  table[numbers] <- lapply(table[numbers], as.numeric)
  table
}
about <- read_table("about.csv")
procedures <- read_table("procedures.csv")
models <- read_table("models.csv", "is_reference")
indicators <- read_table("indicators.csv", "higher_is_better")
means <- read_table("means.csv", "value")
history <- read_table("history.csv", c("replicate", "year", "biomass_b0", "catch_t"))
projection <- read_table("projection.csv", c("replicate", "year", "biomass_b0", "catch_t", "biomass_bmsy", "rate_msy"))
replicates <- unique(projection$replicate)
years <- sort(unique(projection$year))
past_years <- sort(unique(history$year))

# An array [replicate, model, procedure, column, year]. The history is the same under every procedure.
by_year <- function(tables, columns, years) {
  values <- array(NA_real_, c(length(replicates), nrow(models), nrow(procedures), length(columns), length(years)))
  for (rows in Filter(nrow, tables)) {
    under <- if (is.null(rows$procedure)) seq_len(nrow(procedures)) else list(match(rows$procedure, procedures$procedure))
    replicate <- match(rows$replicate, replicates)
    model <- match(rows$operating_model, models$operating_model)
    for (procedure in under) {
      for (at in seq_along(columns)) {
        values[cbind(replicate, model, procedure, at, match(rows$year, years))] <- rows[[columns[at]]]
      }
    }
  }
  values
}

# A chart of these indicators, whose values are an array [model, procedure, indicator].
of_means <- function(chart, rows, chosen) {
  rows <- rows[rows$indicator %in% chosen$indicator, ]
  values <- array(NA_real_, c(nrow(models), nrow(procedures), nrow(chosen)))
  values[cbind(
    match(rows$operating_model, models$operating_model), match(rows$procedure, procedures$procedure),
    match(rows$indicator, chosen$indicator)
  )] <- rows$value
  chart(Code = chosen$indicator, Label = chosen$label, Description = chosen$description, Value = values)
}

make_slick <- function(stock) {
  of_stock <- function(table) table[table$stock == stock, ]
  slick <- Slick()
  Title(slick) <- about$title
  Subtitle(slick) <- stock
  Introduction(slick) <- about$introduction
  MPs(slick) <- MPs(
    Code = procedures$procedure, Label = procedures$procedure, Description = procedures$description,
    Color = procedures$colour
  )
  OMs(slick) <- OMs(
    Factors = data.frame(Factor = "Model", Level = models$operating_model, Description = models$description),
    Design = data.frame(Model = models$operating_model, row.names = models$operating_model),
    Preset = list(Reference = list(which(models$is_reference == 1)), All = list(seq_len(nrow(models))))
  )
  # The quilt shades the highest value as the best.
  Quilt(slick) <- of_means(Quilt, of_stock(means), indicators[indicators$higher_is_better == 1, ])
  Tradeoff(slick) <- of_means(Tradeoff, of_stock(means), indicators)

  columns <- c("biomass_b0", "catch_t")
  Timeseries(slick) <- Timeseries(
    Code = c("SB/B0", "Catch"), Label = c("Biomass / B0", "Catch (t)"),
    Description = c("Spawning biomass as a share of B0.", "The true catch, in tonnes."),
    Time = c(past_years, years), TimeNow = years[1] - 1,
    Value = by_year(list(of_stock(history), of_stock(projection)), columns, c(past_years, years))
  )
  Boxplot(slick) <- Boxplot(
    Code = c("SB/B0", "Catch"), Label = c("Mean biomass / B0", "Mean catch (t)"),
    Description = paste("Each replicate's mean", c("spawning biomass as a share of B0.", "yearly catch, in tonnes.")),
    Value = rowMeans(by_year(list(of_stock(projection)), columns, years), dims = 4)
  )
  Kobe(slick) <- Kobe(
    Code = c("SB/SBMSY", "U/UMSY"), Label = c("SB/SBMSY", "U/UMSY"),
    Description = c("Spawning biomass over that at MSY.", "The harvest rate over that which gives MSY."),
    Time = years, Target = c(1, 1), Value = by_year(list(of_stock(projection)), c("biomass_bmsy", "rate_msy"), years)
  )
  slick
}

stocks <- unique(projection$stock)
for (at in seq_along(stocks)) {
  file <- sprintf("stock-%d.slick", at)
  saveRDS(make_slick(stocks[at]), file)
  cat("Wrote", file, "for", stocks[at], "\n")
}
