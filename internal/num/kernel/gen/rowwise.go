package main

// The formulas here are those of package kernel's rowwise.go, which explains them.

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
	rowwise("logisticDual", form{vectors: "theta value y"}, func(r row) {
		y := r.get("y")
		wrong := atMost(atLeast(mul(y, r.get("theta")), number(0)), number(1))
		r.set("theta", mul(y, wrong))
		minus := minusAbs(wrong)
		r.set("value", fma(minus, log(atLeast(wrong, number(1e-304))), mul(sub(wrong, number(1)), log1p(minus))))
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
	rowwise("sum", form{vectors: "x", results: 1}, func(r row) { r.sum(0, r.get("x"), number(1)) })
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
