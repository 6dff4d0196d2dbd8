package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// polynomial returns Σ coefficient(k)·x^k, in two chains that run side by side.
func polynomial(x value, degree int, coefficient func(k int) float64) value {
	square := mul(x, x)
	var chains [2]value
	for k := degree; k >= 0; k-- {
		if chains[k%2] == nil {
			chains[k%2] = copied(number(coefficient(k)))
		} else {
			emit(build.VFMADD213PD, number(coefficient(k)), square, chains[k%2])
		}
	}
	return fma(x, chains[1], chains[0])
}

// The high part of ln 2 has so few bits that its product with an exponent is exact.
const ln2High, ln2Low = 0x1.62e42feep-1, math.Ln2 - 0x1.62e42feep-1

// exp returns e^x for x ≤ 0, and e^−700 below −700. With x = k·ln 2 + r, it is 2^k times the Taylor
// series in r. Adding 1.5·2⁵² rounds k, and leaves it in the lowest bits.
func exp(x value) value {
	x = atLeast(x, number(-700))
	shifted := fma(x, number(math.Log2E), number(0x1.8p52+1023))
	k, power := sub(shifted, number(0x1.8p52+1023)), fresh()
	emit(build.VPSLLQ, operand.Imm(52), shifted, power)
	r := fma(k, number(-ln2Low), fma(k, number(-ln2High), x))
	return mul(polynomial(r, 13, func(k int) float64 { return 1 / math.Gamma(float64(k+1)) }), power)
}

// log returns ln x for a positive, normal x. With x = 2^k·m and m between √½ and √2, it is k·ln 2
// plus the series of 2·artanh((m − 1)/(m + 1)).
func log(x value) value {
	root := math.Float64bits(math.Sqrt2 / 2)
	bits, exponent := apply(build.VPADDQ, x, pattern(math.Float64bits(1)-root)), fresh()
	emit(build.VPSRLQ, operand.Imm(52), bits, exponent)
	k := sub(or(exponent, number(0x1p52)), number(0x1p52+1023))
	m := apply(build.VPADDQ, and(bits, pattern(1<<52-1)), pattern(root))
	s := div(sub(m, number(1)), add(m, number(1)))
	return fma(k, number(math.Ln2), mul(s, polynomial(mul(s, s), 9, func(k int) float64 { return 2 / float64(2*k+1) })))
}

// log1p returns ln(1 + x) for x from −1 to 1, and about −700 at −1. What 1 + x has lost to
// rounding is added back.
func log1p(x value) value {
	u := add(x, number(1))
	lost := sub(x, sub(u, number(1)))
	return add(log(atLeast(u, number(1e-304))), lost)
}

// log1pSmall is log1p for x from 0 to 1, which needs no exponent: it is 2·artanh(x/(2 + x)).
func log1pSmall(x value) value {
	s := div(x, add(x, number(2)))
	return mul(s, polynomial(mul(s, s), 16, func(k int) float64 { return 2 / float64(2*k+1) }))
}

// logAny is log for any x ≥ 0. It is finite at 0.
func logAny(x value) value {
	tiny := sub(x, number(0x1p-1000))
	return sub(log(mul(x, ifNegative(tiny, number(0x1p64), number(1)))), ifNegative(tiny, number(64*math.Ln2), number(0)))
}

// expParts returns h and q such that e^x = 2h·(1 + q), for any x. As with exp, x is at least −700.
// The power of two comes halved, since the whole may overflow when e^x does not.
func expParts(x value) (h, q value) {
	x = atMost(atLeast(x, number(-700)), number(710))
	shifted := fma(x, number(math.Log2E), number(0x1.8p52+1022))
	k, h := sub(shifted, number(0x1.8p52+1022)), fresh()
	emit(build.VPSLLQ, operand.Imm(52), shifted, h)
	r := fma(k, number(-ln2Low), fma(k, number(-ln2High), x))
	return h, mul(r, polynomial(r, 12, func(k int) float64 { return 1 / math.Gamma(float64(k+2)) }))
}

func twice(v value) value { return add(v, v) }

// expAny is exp for any x.
func expAny(x value) value {
	h, q := expParts(x)
	return twice(fma(h, q, h))
}

// expBoth returns e^x and e^x − 1.
func expBoth(x value) (whole, lessOne value) {
	h, q := expParts(x)
	return twice(fma(h, q, h)), twice(fma(h, q, sub(h, number(0.5))))
}
