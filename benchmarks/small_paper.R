# The work of small_paper.py for the power Akash law. Its argument is the data file.
x <- read.csv(commandArgs(TRUE)[1])[[1]]
pdf <- function(x, a, b) a * b^3 / (b^2 + 2) * (1 + x^(2 * a)) * x^(a - 1) * exp(-b * x^a)
cdf <- function(x, a, b) 1 - (1 + b * x^a * (b * x^a + 2) / (b^2 + 2)) * exp(-b * x^a)
inverse <- Vectorize(function(u, p) {
  uniroot(function(t) cdf(t, p[1], p[2]) - u, c(0, 200), tol = 1e-9)$root
}, "u")
mean_of <- function(g, p) integrate(function(t) g(t) * pdf(t, p[1], p[2]), 0, Inf, rel.tol = 1e-8)$value
loglik <- function(density, sample) function(p) sum(log(density(sample, p[1], p[2]) + 1e-300))
fitted <- function(f, start) {
  suppressWarnings(optim(log(start), function(u) -f(exp(u)), method = "BFGS", hessian = TRUE))
}

table <- lapply(list(c(0.8, 1), c(1.5, 1), c(3, 2)), function(p) {
  mean <- mean_of(identity, p)
  m <- sapply(2:4, function(r) mean_of(function(t) (t - mean)^r, p))
  entropy <- mean_of(function(t) -log(pdf(t, p[1], p[2]) + 1e-300), p)
  c(mean, m[1], m[2] / m[1]^1.5, m[3] / m[1]^2, entropy, inverse(0.5, p))
})
power_lindley <- function(t, a, b) a * b^2 / (b + 1) * (1 + t^a) * t^(a - 1) * exp(-b * t^a)
for (rival in list(function(t, a, b) dweibull(t, a, 1 / b), dgamma, power_lindley)) {
  fitted(loglik(rival, x), c(2, 0.5))
}
best <- fitted(loglik(pdf, x), c(2, 0.5))
p <- exp(best$par)
test <- suppressWarnings(ks.test(x, cdf, p[1], p[2]))
asked <- function(p) c(inverse(0.1, p), mean_of(identity, p), 1 - cdf(1, p[1], p[2]))
slopes <- sapply(1:2, function(i) (asked(p * exp(1e-6 * (1:2 == i))) - asked(p)) / 1e-6)
errors <- sqrt(diag(slopes %*% solve(best$hessian) %*% t(slopes)))
failures <- loglik(pdf, x[x < 1.7])
censored <- fitted(function(p) failures(p) + sum(x >= 1.7) * log(1 - cdf(1.7, p[1], p[2])), p)
set.seed(0)
for (n in c(25, 50, 100, 200)) {
  for (rep in 1:1000) fitted(loglik(pdf, inverse(runif(n), c(1.5, 1))), c(1.5, 1))
}
cat(table[[2]][4], -best$value, errors[2], -censored$value, "\n")
