package main

// The formulas here are those of package kernel's rowwise.go, which explains them.

// evaluated lists the vectors of Smooth.Evaluate.
const evaluated = "value theta curvature y z least"

func smoothRows() {
	rowwise("logisticSlopes", form{vectors: "theta curvature y z", chains: 3}, func(r row) {
		odds := exp(minusAbs(r.get("z")))
		y, z := r.get("y"), r.get("z")
		likelier := div(number(1), add(odds, number(1)))
		rarer := mul(odds, likelier)
		r.set("theta", mul(y, ifNegative(mul(y, z), likelier, rarer)))
		r.set("curvature", mul(rarer, likelier))
	})
	rowwise("logisticLoss", form{vectors: "y z w", results: 1, chains: 2}, func(r row) {
		loss := sub(log1p(exp(minusAbs(r.get("z")))), atMost(mul(r.get("y"), r.get("z")), number(0)))
		r.sum(0, r.get("w"), loss)
	})
	rowwise("logisticDual", form{vectors: "theta value y", wideChains: 3}, func(r row) {
		y := r.get("y")
		wrong := atMost(atLeast(mul(y, r.get("theta")), number(0)), number(1))
		r.set("theta", mul(y, wrong))
		minus := minusAbs(wrong)
		r.set("value", fma(minus, log(atLeast(wrong, number(1e-304))), mul(sub(wrong, number(1)), log1p(minus))))
	})
	rowwise("logisticEvaluate", form{vectors: evaluated, chains: 2, wideChains: 4}, func(r row) {
		odds := exp(minusAbs(r.get("z")))
		r.set("value", sub(log1pSmall(odds), atMost(mul(r.get("y"), r.get("z")), number(0))))
		likelier := div(number(1), add(odds, number(1)))
		rarer := mul(odds, likelier)
		r.set("curvature", mul(rarer, likelier))
		r.set("theta", mul(ifNegative(mul(r.get("y"), r.get("z")), likelier, rarer), r.get("y")))
	})
	rowwise("squaredEvaluate", form{vectors: evaluated}, func(r row) {
		residual := sub(r.get("y"), r.get("z"))
		r.set("value", mul(residual, mul(residual, number(0.5))))
		r.set("theta", residual)
		r.set("curvature", number(1))
	})
	rowwise("squaredSlopes", form{vectors: "theta curvature y z"}, func(r row) {
		r.set("theta", sub(r.get("y"), r.get("z")))
		r.set("curvature", number(1))
	})
	rowwise("squaredLoss", form{vectors: "y z w", results: 1}, func(r row) {
		residual := sub(r.get("y"), r.get("z"))
		r.sum(0, r.get("w"), mul(residual, mul(residual, number(0.5))))
	})
	rowwise("squaredDual", form{vectors: "theta value y"}, func(r row) {
		theta := r.get("theta")
		r.set("value", mul(theta, fma(theta, number(-0.5), r.get("y"))))
	})
}

func poissonRows() {
	least := func(y value) value { return mul(y, sub(number(1), logAny(y))) }
	loss := func(r row, mean, least value) value { return sub(sub(mean, mul(r.get("y"), r.get("z"))), least) }
	slopes := func(r row, mean value) {
		r.set("theta", sub(r.get("y"), mean))
		r.set("curvature", mean)
	}
	rowwise("poissonLeast", form{vectors: "least y", chains: 2, wideChains: 4}, func(r row) { r.set("least", least(r.get("y"))) })
	rowwise("poissonSlopes", form{vectors: "theta curvature y z", chains: 3}, func(r row) { slopes(r, expAny(r.get("z"))) })
	rowwise("poissonLoss", form{vectors: "y z w", results: 1}, func(r row) {
		w := r.get("w")
		r.sum(0, w, unlessZero(w, loss(r, expAny(r.get("z")), least(r.get("y")))))
	})
	rowwise("poissonEvaluate", form{vectors: evaluated, chains: 3, wideChains: 4}, func(r row) {
		mean := expAny(r.get("z"))
		r.set("value", loss(r, mean, r.get("least")))
		slopes(r, mean)
	})
	rowwise("poissonDual", form{vectors: "theta value y", wideChains: 3}, func(r row) {
		y := r.get("y")
		theta := atMost(r.get("theta"), y)
		r.set("theta", theta)
		r.set("value", sub(least(sub(y, theta)), least(y)))
	})
}

func gammaRows() {
	slopes := func(r row, logRatio value) (theta value) {
		ratio, theta := expBoth(logRatio)
		r.set("theta", theta)
		r.set("curvature", ratio)
		return theta
	}
	logRatio := func(r row) value { return sub(logAny(r.get("y")), r.get("z")) }
	rowwise("gammaLeast", form{vectors: "least y"}, func(r row) { r.set("least", add(logAny(r.get("y")), number(1))) })
	rowwise("gammaSlopes", form{vectors: "theta curvature y z", chains: 2}, func(r row) { slopes(r, logRatio(r)) })
	rowwise("gammaLoss", form{vectors: "y z w", results: 1}, func(r row) {
		d, w := logRatio(r), r.get("w")
		_, theta := expBoth(d)
		r.sum(0, w, unlessZero(w, sub(theta, d)))
	})
	rowwise("gammaEvaluate", form{vectors: evaluated, chains: 2, wideChains: 4}, func(r row) {
		d := sub(sub(r.get("least"), number(1)), r.get("z"))
		r.set("value", sub(slopes(r, d), d))
	})
	rowwise("gammaDual", form{vectors: "theta value y", wideChains: 3}, func(r row) {
		theta := atLeast(r.get("theta"), number(-1))
		r.set("theta", theta)
		// The ratio times its logarithm gains what the ratio has lost to rounding.
		ratio := add(theta, number(1))
		entropy := fma(ratio, logAny(ratio), sub(theta, sub(ratio, number(1))))
		r.set("value", sub(mul(theta, add(logAny(r.get("y")), number(1))), entropy))
	})
}

// The formulas of classRows and foldRows are explained in package kernel's softmax.go and weigh.go.
func classRows() {
	rowwise("classTop", form{vectors: "top own z y", scalars: "class", wideChains: 1}, func(r row) {
		z := r.get("z")
		r.set("top", atLeast(z, r.get("top")))
		r.set("own", ifEqual(r.get("y"), r.param("class"), z, r.get("own")))
	})
	rowwise("classOdds", form{vectors: "z rest top y", scalars: "class", chains: 3, wideChains: 4}, func(r row) {
		odds := exp(sub(r.get("z"), r.get("top")))
		r.set("z", odds)
		r.set("rest", add(ifEqual(r.get("y"), r.param("class"), number(0), odds), r.get("rest")))
	})
	rowwise("classLoss", form{vectors: "own rest top", wideChains: 3}, func(r row) {
		behind, rest := sub(r.get("own"), r.get("top")), r.get("rest")
		odds := exp(behind)
		sum := add(odds, rest)
		inverse := div(number(1), sum)
		r.set("top", inverse)
		r.set("rest", mul(rest, inverse))
		lost := mul(sub(rest, sub(sum, odds)), inverse)
		r.set("own", sub(add(log(sum), lost), behind))
	})
	rowwise("classSlopes", form{vectors: "p curvature wrong y w", scalars: "class", wideChains: 1}, func(r row) {
		p, y, w, wrong := r.get("p"), r.get("y"), r.get("w"), r.get("wrong")
		other := ifEqual(y, r.param("class"), wrong, sub(number(1), p))
		r.set("curvature", unlessZero(w, mul(w, mul(p, other))))
		r.set("p", unlessZero(w, mul(w, ifEqual(y, r.param("class"), wrong, minusAbs(p)))))
	})
}

func foldRows() {
	rowwise("holdOut", form{vectors: "counted value w folds", scalars: "fold", results: 2}, func(r row) {
		w, value := r.get("w"), r.get("value")
		counted := ifEqual(r.get("folds"), r.param("fold"), number(0), w)
		held := sub(w, counted)
		r.set("counted", counted)
		r.sum(0, counted, unlessZero(counted, value))
		r.sum(1, held, unlessZero(held, value))
	})
	rowwise("weigh", form{vectors: "out x w", wideChains: 2}, func(r row) {
		w := r.get("w")
		r.set("out", unlessZero(w, mul(w, r.get("x"))))
	})
}

func kinkedRows() {
	inverseLength := func(r row, residual value) value {
		return div(number(1), sqrt(fma(residual, residual, mul(r.param("smoothing"), r.param("smoothing")))))
	}
	rowwise("kinkSlopes", form{vectors: "slope curvature v y z", scalars: "smoothing floor"}, func(r row) {
		residual := sub(r.get("y"), r.get("z"))
		inverse := inverseLength(r, residual)
		slope := mul(residual, inverse)
		curvature := mul(sub(number(1), mul(r.get("v"), slope)), inverse)
		r.set("slope", slope)
		r.set("curvature", ifNegative(sub(curvature, r.param("floor")), number(0), curvature))
	})
	rowwise("kinkLosses", form{vectors: "y z w theta", scalars: "middle half tilt smoothing", results: 3}, func(r row) {
		y, w, half := r.get("y"), r.get("w"), r.param("half")
		residual := sub(y, r.get("z"))
		linear := mul(fma(r.param("tilt"), y, r.param("middle")), residual)
		loss := fma(half, abs(residual), linear)
		r.sum(0, w, fma(half, sqrt(fma(residual, residual, mul(r.param("smoothing"), r.param("smoothing")))), linear))
		r.sum(1, w, loss)
		r.sum(2, w, sub(loss, mul(r.get("theta"), residual)))
	})
	rowwise("kinkDual", form{vectors: "theta value y", scalars: "lo hi tilt"}, func(r row) {
		y, tilt := r.get("y"), r.param("tilt")
		theta := atMost(atLeast(r.get("theta"), fma(tilt, y, r.param("lo"))), fma(tilt, y, r.param("hi")))
		r.set("theta", theta)
		r.set("value", mul(theta, y))
	})
}

func plainRows() {
	rowwise("combine", form{vectors: "out x y", scalars: "a b c"}, func(r row) {
		r.set("out", fma(r.param("a"), r.get("x"), fma(r.param("b"), r.get("y"), r.param("c"))))
	})
	rowwise("times", form{vectors: "out x y"}, func(r row) { r.set("out", mul(r.get("x"), r.get("y"))) })
	rowwise("predict", form{vectors: "out slope curvature from to", scalars: "limit"}, func(r row) {
		v, limit := fma(r.get("curvature"), sub(r.get("from"), r.get("to")), r.get("slope")), r.param("limit")
		r.set("out", atMost(atLeast(v, minusAbs(limit)), limit))
	})
	rowwise("split", form{vectors: "plus minus theta value w", results: 4}, func(r row) {
		w := r.get("w")
		theta, value := r.get("theta"), r.get("value")
		for side, name := range []string{"plus", "minus"} {
			own := ifNegative(theta, number(0), w)
			if side == 1 {
				own = ifNegative(theta, w, number(0))
			}
			r.set(name, mul(own, theta))
			r.sum(side, own, theta)
			r.sum(2+side, own, value)
		}
	})
}
