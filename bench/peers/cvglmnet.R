# Cross-validates a lasso with glmnet at its default accuracy, and prints the time as JSON.
#
#     Rscript cvglmnet.R FILE libsvm|csv FAMILY FOLDS STRENGTHS LAMBDA_MAX LAMBDA LABEL [DROPPED...]
#
# The grid is fewpass's default: from LAMBDA_MAX down to a thousandth of it, or a hundredth
# with fewer rows than features. It also prints fewpass's objective at LAMBDA, for
# glmnet's model at the nearest strength. LIBSVM files and tables with text become sparse.
suppressPackageStartupMessages(library(glmnet))

# Only the indices that occur become columns, as in fewpass.
read_libsvm <- function(path) {
  rows <- strsplit(readLines(path), "[ :]+")
  numbers <- as.numeric(unlist(rows))
  first <- cumsum(lengths(rows)) - lengths(rows) + 1
  entries <- matrix(numbers[-first], nrow = 2)
  indices <- sort(unique(entries[1, ]))
  x <- sparseMatrix(
    rep(seq_along(rows), (lengths(rows) - 1) / 2), match(entries[1, ], indices),
    x = entries[2, ], dims = c(length(rows), length(indices))
  )
  list(x = x, y = numbers[first])
}

# Reads a table with a header and commas or semicolons, or one with spaces whose columns go by position.
read_table <- function(path, label, dropped) {
  line <- readLines(path, 1)
  separator <- if (grepl(";", line)) ";" else if (grepl(",", line)) "," else ""
  read <- function(...) read.table(path, header = separator != "", sep = separator, quote = "\"", check.names = FALSE, ...)
  text <- !vapply(read(nrows = 100), is.numeric, NA, USE.NAMES = FALSE)
  table <- read(colClasses = ifelse(text, "factor", "numeric"))
  if (separator == "") names(table) <- seq_along(table)
  columns <- table[setdiff(names(table), c(label, dropped))]
  sparse <- function(column) if (is.factor(column)) t(fac2sparse(column)) else Matrix(column, sparse = TRUE)
  x <- if (any(vapply(columns, is.factor, NA))) do.call(cbind, lapply(columns, sparse)) else as.matrix(columns)
  list(x = x, y = table[[label]])
}

# The mean loss, plus lambda times the 1-norm of the coefficients, each times its column's population deviation.
objective <- function(fit, x, y, family, lambda) {
  k <- which.min(abs(log(fit$lambda / lambda)))
  beta <- if (family == "multinomial") sapply(fit$beta, function(b) b[, k]) else cbind(fit$beta[, k])
  z <- sweep(as.matrix(x %*% beta), 2, rbind(fit$a0)[, k], "+")
  if (family == "binomial") z <- cbind(0, z)
  loss <- switch(family,
    gaussian = (y - z)^2 / 2,
    poisson = exp(z) - y * z,
    {
      z <- z - apply(z, 1, max)
      log(rowSums(exp(z))) - z[cbind(seq_along(y), as.integer(y))]
    }
  )
  mean(loss) + lambda * sum(deviations(x) * abs(beta))
}

deviations <- function(x) sqrt(pmax(colMeans(x^2) - colMeans(x)^2, 0))

main <- function(args) {
  family <- match.arg(args[3], c("gaussian", "binomial", "multinomial", "poisson"))
  data <- if (args[2] == "libsvm") read_libsvm(args[1]) else read_table(args[1], args[8], args[-(1:8)])
  x <- data$x
  y <- if (family %in% c("binomial", "multinomial")) factor(data$y) else data$y
  ratio <- if (nrow(x) < ncol(x)) 1e-2 else 1e-3
  grid <- as.numeric(args[6]) * ratio^seq(0, 1, length.out = as.integer(args[5]))
  set.seed(1)
  invisible(gc())
  message("the data is in memory")
  time <- system.time(search <- cv.glmnet(x, y, family = family, lambda = grid, nfolds = as.integer(args[4])), gcFirst = FALSE)
  seconds <- max(time[["elapsed"]], 0.001) # the clock's step
  cat(sprintf(
    '{"method":"cv.glmnet","seconds":%.17g,"cores":%.17g,"objectives":[%.17g]}\n',
    seconds, (time[["user.self"]] + time[["sys.self"]]) / seconds,
    objective(search$glmnet.fit, x, y, family, as.numeric(args[7]))
  ))
}

main(commandArgs(trailingOnly = TRUE))
