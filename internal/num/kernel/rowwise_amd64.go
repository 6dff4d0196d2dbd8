//go:build !purego

package kernel

func init() {
	if r := &rowwise; useAVX2 {
		r.logistic = Smooth{logisticSlopesAVX2, logisticLossAVX2, logisticDualAVX2}
		r.squared = Smooth{squaredSlopesAVX2, squaredLossAVX2, squaredDualAVX2}
		r.kinkSlopes, r.kinkLosses, r.kinkDual = kinkSlopesAVX2, kinkLossesAVX2, kinkDualAVX2
		r.combine, r.sum, r.times, r.predict, r.split = combineAVX2, sumAVX2, timesAVX2, predictAVX2, splitAVX2
	}
}
