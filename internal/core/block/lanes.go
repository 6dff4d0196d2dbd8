package block

// The products here serve several models at once, called lanes. A vector over the rows
// is one lane's. A vector over the slots has the lanes side by side: the value of slot k
// in lane v is at k·lanes + v.

// MulAddLanes adds X·coef to the scores of each lane.
func (s *Selection) MulAddLanes(z [][]float64, coef []float64) {
	own := make([]float64, s.slots)
	for v := range z {
		for k := range own {
			own[k] = coef[k*len(z)+v]
		}
		s.MulAdd(z[v], 0, s.rows, own)
	}
}

// MulTransLanes stores Σ_i x_ik·theta_i in products, and Σ_i x_ik²·curvature_i in squares,
// for each slot k and each lane.
func (s *Selection) MulTransLanes(products, squares []float64, theta, curvature [][]float64) {
	own := make([]float64, s.slots)
	for v := range theta {
		clear(own)
		s.MulTrans(own, 0, s.rows, theta[v])
		for k, square := range s.GramDiagonal(curvature[v])[1:] {
			products[k*len(theta)+v], squares[k*len(theta)+v] = own[k], square
		}
	}
}
