package task

// A Reusable dataset lets a worker keep its shards for a later job.
type Reusable interface {
	Dataset
	// Identity returns a value whose exported fields are equal for two datasets
	// only if they make the same shards of the same files.
	Identity() any
	// Stamp names the present version of a shard's files on this host. It is
	// empty if a change to them could go unnoticed.
	Stamp(number int) string
}

// A Recallable request is one of the rounds that read a Reusable dataset. Its
// shards do not outlast the reading, so workers keep its results in their place.
type Recallable interface {
	Request
	// Identity is as for a Reusable.
	Identity() any
}

// A Shape gives the sizes of a dataset of blocks.
type Shape struct{ Features, Classes int }

// A Shaped dataset knows its shape.
type Shaped interface {
	Dataset
	Shape() Shape
}

// A Demand estimates what a request allocates for one shard, in values of eight
// bytes. The counts are floats so that absurd ones cannot overflow.
type Demand struct{ Fixed, PerRow float64 }

// A Checked request guards both ends of the network against sizes that would
// exhaust memory or lead out of bounds. In one process it is not consulted.
type Checked interface {
	Request
	// Demand fails if the request does not fit the shape.
	Demand(Shape) (Demand, error)
	// Verify fails unless the partial has the type and the sizes of a result.
	Verify(Partial) error
}
