# Arguments: a file of log lifetimes, the number of samples, their size, and the start.
# Prints the best time of two passes, then the fitted log-parameters.
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.numeric(arguments[-1])
samples <- matrix(readBin(arguments[1], "double", numbers[1] * numbers[2], endian = "little"), numbers[2])

objective <- function(u, logx) {
  p <- exp(u)
  y <- exp(p[1] * logx)
  log_sf <- log1p(p[2] / (1 + p[2]) * y) - p[2] * y
  log_cdf <- log(-expm1(log_sf))
  z <- p[3] * (log_cdf - log_sf)
  base <- sum(u) + u[2] - log1p(p[2]) + (p[1] - 1) * logx + log1p(y) - p[2] * y
  -sum(base + z - log_cdf - log_sf + (p[4] + 1) * plogis(-z, log.p = TRUE))
}

fit <- function(logx) {
  tryCatch(
    optim(numbers[3:6], objective, logx = logx, method = "BFGS", hessian = TRUE)$par,
    error = function(e) rep(NaN, 4)
  )
}

seconds <- Inf
for (pass in 1:2) {
  seconds <- min(seconds, system.time(found <- apply(samples, 2, fit))[["elapsed"]])
}
cat(seconds, sprintf("%.17g", found), "\n")
