# Writes data.csv, a seeded table, and optima.json, which holds fewpass's objective
# at glmnet's coefficients for each of a grid of problems. Nothing here runs fewpass.
#
#     apt-get install r-cran-glmnet
#     Rscript generate.R        # in this folder
suppressPackageStartupMessages(library(glmnet))

# Correlated columns of unlike scales, some far from 0, some sparse and one 0/1, so
# that a slip in centring or standardising moves the optimum.
make_data <- function(n = 200, p = 12) {
  set.seed(1, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  x <- matrix(rnorm(n * p), n) + 0.6 * rnorm(n)
  x[, 5] <- x[, 5] > 0.5
  x[, c(6, 11)] <- x[, c(6, 11)] * (runif(2 * n) < 0.3)
  signal <- drop(x %*% c(1, -1, 0.6, -0.6, 0.8, 0.5, 0.2, rep(0, p - 7)))
  offset <- round(rnorm(n, 0.2, 0.5), 2)
  gumbel <- -log(matrix(rexp(3 * n), n))
  labels <- data.frame(
    squared = round(5 + 2 * signal + offset + 2 * rnorm(n), 3),
    logistic = rbinom(n, 1, plogis(signal + offset - 0.8)),
    poisson = rpois(n, exp(signal / 2 + offset)),
    multinomial = max.col(cbind(signal, x[, 2] - x[, 3], 0) + gumbel, "first") - 1
  )
  x <- round(t(t(x) * rep_len(c(1, 2, 0.5, 4, 1, 1), p) + rep_len(c(0, 0, 3, -10, 0, 0), p)), 3)
  colnames(x) <- paste0("x", seq_len(p))
  cbind(labels, weight = round(0.1 + rexp(n), 2), offset, x)
}

spread <- function(v, w) sqrt(sum(w * (v - sum(w * v))^2))

# The objective as fewpass defines it. Beta has a column for each class, and w sums to 1.
objective <- function(loss, x, y, w, offset, intercept, beta, scale, factors, lambda, l2) {
  z <- t(t(x %*% beta) + intercept) + offset
  values <- switch(loss,
    squared = (y - z)^2 / 2,
    logistic = log1p(exp(-(2 * y - 1) * z)),
    poisson = exp(z) - y * z,
    multinomial = log(rowSums(exp(z))) - z[cbind(seq_along(y), y + 1)]
  )
  sum(w * values) + sum(factors * (lambda * abs(scale * beta) + l2 / 2 * (scale * beta)^2))
}

# Has glmnet minimise that objective, and returns the value that it reaches.
optimum <- function(loss, x, y, lambda, l2, w = rep(1, nrow(x)), offset = NULL,
                    factors = rep(1, ncol(x)), lower = -Inf, upper = Inf, standardize = TRUE) {
  w <- w / sum(w)
  shift <- if (is.null(offset)) 0 else offset
  # glmnet divides the factors by their mean, so the strengths are multiplied by it.
  # Its Gaussian family also divides y and the strength by y's spread, which leaves
  # the L1 term as it was, but divides the ridge term by that spread.
  l1_part <- lambda * mean(factors)
  l2_part <- l2 * mean(factors) * if (loss == "squared") spread(y - shift, w) else 1
  family <- switch(loss, squared = "gaussian", logistic = "binomial", loss)
  fit <- glmnet(x, y, family,
    weights = w, offset = offset, alpha = l1_part / (l1_part + l2_part), lambda = l1_part + l2_part,
    penalty.factor = factors, lower.limits = lower, upper.limits = upper,
    standardize = standardize, thresh = 1e-18, maxit = 1e6
  )
  stopifnot(fit$jerr == 0)
  beta <- as.matrix(if (is.list(fit$beta)) do.call(cbind, fit$beta) else fit$beta)
  # Bounds that the solution does not touch would test nothing.
  stopifnot(all(beta >= lower - 1e-12 & beta <= upper + 1e-12))
  if (any(is.finite(upper))) {
    stopifnot(any(lower < 0 & beta < lower + 1e-12), any(upper > 0 & beta > upper - 1e-12))
  }
  scale <- if (standardize) apply(x, 2, spread, w) else 1
  objective(loss, x, y, w, shift, drop(fit$a0), beta, scale, factors, lambda, l2)
}

# JSON has no infinity, so an object leaves out the features that have one.
by_feature <- function(v) {
  paste0("{", paste(sprintf('"x%d": %g', seq_along(v), v)[is.finite(v)], collapse = ", "), "}")
}

main <- function() {
  write.csv(make_data(), "data.csv", quote = FALSE, row.names = FALSE)
  d <- read.csv("data.csv")
  x <- as.matrix(d[startsWith(names(d), "x")])
  factors <- c(0.5, 3, 0, 1, 2, 0.25, 4, 1, 1, 0, 2.5, 1)
  lower <- c(-Inf, -0.04, -Inf, 0, -1, 0, -Inf, 0, -Inf, -0.01, -Inf, -Inf)
  upper <- c(0.2, Inf, 0.3, Inf, 1, Inf, 0, Inf, Inf, 0.01, Inf, Inf)
  arguments <- list(
    weights = list(w = d$weight), offsets = list(offset = d$offset), factors = list(factors = factors),
    bounds = list(lower = lower, upper = upper), nonnegative = list(lower = 0), unscaled = list(standardize = FALSE)
  )
  together <- c("weights", "offsets", "factors", "bounds")
  settings <- c(list(character()), as.list(names(arguments)), list(together, c(together, "unscaled")))
  cases <- character()
  for (loss in c("squared", "logistic", "poisson", "multinomial")) {
    lambda <- if (loss %in% c("squared", "poisson")) 0.08 else 0.015
    for (l2 in c(0, 0.05)) {
      for (with in settings) {
        # One offset for all classes cancels in the multinomial loss.
        if (loss == "multinomial" && identical(with, "offsets")) next
        # There, glmnet 4.1-6 also fails to converge with both these factors and bounds.
        if (loss == "multinomial" && length(with) > 1) with <- setdiff(with, c("offsets", "bounds"))
        value <- do.call(optimum, c(list(loss, x, d[[loss]], lambda, l2), do.call(c, unname(arguments[with]))))
        cases <- c(cases, sprintf(
          '    {"loss": "%s", "lambda": %g, "l2": %g, "with": [%s], "objective": %.13g}',
          loss, lambda, l2, paste(sprintf('"%s"', with), collapse = ", "), value
        ))
      }
    }
  }
  writeLines(c(
    "{", sprintf('  "glmnet": "%s",', packageVersion("glmnet")),
    sprintf('  "%s": %s,', c("factors", "lower", "upper"), sapply(list(factors, lower, upper), by_feature)),
    '  "cases": [', paste(cases, collapse = ",\n"), "  ]", "}"
  ), "optima.json")
}

# Another script can source this one for its functions.
if (sys.nframe() == 0) main()
