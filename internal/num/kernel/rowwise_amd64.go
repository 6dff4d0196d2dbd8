//go:build !purego

package kernel

func init() { chooseRowwise() }

func chooseRowwise() {
	if !useAVX2 {
		return
	}
	r, s := &rowwise, &smooth
	r.kinkSlopes, r.kinkLosses, r.kinkDual = kinkSlopesAVX2, kinkLossesAVX2, kinkDualAVX2
	r.combine, r.sum, r.times, r.predict, r.split = combineAVX2, sumAVX2, timesAVX2, predictAVX2, splitAVX2
	s.logistic = Smooth{
		slopes: logisticSlopesAVX2, loss: logisticLossAVX2, dual: widest(logisticDualAVX2, logisticDualAVX512),
		evaluate: widest(logisticEvaluateAVX2, logisticEvaluateAVX512),
	}
	s.squared = Smooth{slopes: squaredSlopesAVX2, loss: squaredLossAVX2, dual: squaredDualAVX2, evaluate: squaredEvaluateAVX2}
	s.poisson = Smooth{
		slopes: poissonSlopesAVX2, loss: poissonLossAVX2, dual: widest(poissonDualAVX2, poissonDualAVX512),
		evaluate: widest(poissonEvaluateAVX2, poissonEvaluateAVX512), least: widest(poissonLeastAVX2, poissonLeastAVX512),
	}
	s.gamma = Smooth{
		slopes: gammaSlopesAVX2, loss: gammaLossAVX2, dual: widest(gammaDualAVX2, gammaDualAVX512),
		evaluate: widest(gammaEvaluateAVX2, gammaEvaluateAVX512), least: gammaLeastAVX2,
	}
	classes.top, classes.odds = widest(classTopAVX2, classTopAVX512), widest(classOddsAVX2, classOddsAVX512)
	classes.loss, classes.slopes = widest(classLossAVX2, classLossAVX512), widest(classSlopesAVX2, classSlopesAVX512)
	holdOut, weigh = holdOutAVX2, widest(weighAVX2, weighAVX512)
}

func widest[F any](avx2, avx512 F) F {
	if useAVX512 {
		return avx512
	}
	return avx2
}
