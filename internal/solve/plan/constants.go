package plan

// Every threshold between methods stands here, with the workload of docs/benchmarks.md that set it.
const (
	// SampleRows is the size of the sample that starts a tall problem (tall, tall-1m).
	// Data with no more rows is held whole.
	SampleRows = 10_000
	// RowsPerFeature is the ratio below which data is wide: a sample no longer tells which
	// features matter, and a Gram matrix is no smaller than the data (square, lasso-wide).
	RowsPerFeature = 4

	// LargestHessian is the most features whose Hessian is formed. A shard's reply is then
	// 25 MB, and factoring it takes about a second (fashion-mnist, paper-large).
	LargestHessian = 2500
	// cheapHessian is the most features for which Newton's method beats a first-order
	// method on held data (text-logistic, text-hinge).
	cheapHessian = 400
	// cheapProgram is the most values for which exact paths of a kinked loss, on every fold, take
	// about as long as smoothed ones (hinge-paths).
	cheapProgram = 20_000
	// cheapGram is the most features whose Gram matrix pays for a single strength. With more,
	// a few Hessians of the working set cost less (lasso-path).
	cheapGram = 256

	// A path is batched from leastBatched strengths on, and up to mostBatched features (logistic-path).
	leastBatched, mostBatched = 8, 500
	// featuresPerRow is the ratio beyond which held columns beat a pass for each step (lasso-wide, cocoa).
	featuresPerRow = 20
	// smallEntries is the most values that a pass reads in about a millisecond (nats-pass).
	smallEntries = 1_500_000
	// sparseShare is the share of nonzeros below which a column counts as rare (a9a, fashion-classes).
	sparseShare = 0.05
	// RareEntries is the most entries of a feature that can fit its rows exactly (news20).
	RareEntries = 3

	// The head of the quasi-Newton method has about headShare entries for each of the data's, so that
	// products with it cost less than passes, and between leastHead and mostHead coefficients
	// (claims, click-logistic). Frequent ones may take it to mostDenseHead (fashion-classes).
	headShare                          = 0.5
	leastHead, mostHead, mostDenseHead = 300, 1500, 3000
	// coupledClasses is about the number of classes between which a row is in doubt (fashion-classes).
	coupledClasses = 3
	// headBytes is what each of its entries takes, with the sums that it is made of.
	headBytes = 16

	// The interior-point method takes at most so many features, and products for one Hessian, so that a
	// step takes less than a second. However small the budget, it may hold leastInteriorBudget.
	mostInteriorFeatures, mostInteriorProducts = 500, 1e10
	leastInteriorBudget                        = 64 << 20
	// LeapsGroups is the most groups for which a proof that has stalled starts again by leaps and bounds.
	LeapsGroups = 30
)

// These rates, for one core, feed the estimates of time.
const (
	// entrySeconds is what a product with a vector takes for each stored value (gradient).
	entrySeconds = 0.4e-9
	// flopSeconds is what a product of matrices takes for each multiplication (gram).
	flopSeconds = 0.04e-9
	// mergeSeconds is what an entry of a Hessian takes to be merged over the shards and unpacked (claims).
	mergeSeconds = 30e-9
	// rowSeconds is what the loss and its derivatives take for each row (tall-1m).
	rowSeconds = 5e-9
)
