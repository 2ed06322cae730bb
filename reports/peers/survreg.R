# Prints the seconds that one survreg fit takes, and its MTTF. Arguments: a CSV file, a family, repeats.
suppressMessages(library(survival))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
seconds <- Inf
for (attempt in seq_len(as.integer(arguments[3]))) {
  start <- Sys.time()
  fit <- survreg(Surv(time, failed) ~ 1, data, dist = arguments[2])
  seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
factor <- if (arguments[2] == "lognormal") exp(fit$scale^2 / 2) else gamma(1 + fit$scale)
cat(seconds, format(exp(coef(fit)) * factor, digits = 12))
