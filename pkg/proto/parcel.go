package proto

// A parcel is a sequence of values in encoding/gob, each a stream of its own.
// So a request is encoded once for all workers, and a reply is decoded and
// merged one subtree at a time.

// An Order starts the parcel of a Call. The dataset follows if HasDataset is
// set, and then the request, both as interface values.
type Order struct {
	// Epoch counts the job's datasets, from 1.
	Epoch      uint64
	HasDataset bool
	// Work lists the shards to apply the request to, ascending.
	Work []int
	// Keep lists the other shards that are assigned to the worker, ascending.
	// It closes those in neither list.
	Keep []int
	// DatasetBulks follow the dataset in the parcel, and RequestBulks the request.
	DatasetBulks, RequestBulks []Bulk
}

// A Result starts the parcel of a Reply. One partial follows for each of the
// subtrees, as an interface value.
type Result struct {
	// NeedsDataset says that nothing was done, for want of the epoch's dataset.
	NeedsDataset bool
	Failure      *Failure
	// Subtrees cover the order's Work exactly and in order, unless one of the
	// fields above is set.
	Subtrees []Subtree
}

// A Subtree names the shards First to First + 2^Level − 1, or to the last shard
// if that comes sooner. First is a multiple of 2^Level.
type Subtree struct {
	First, Level int
	// Bulks follow the subtree's partial in the parcel, in this order.
	Bulks []Bulk
}

// A Bulk is a slice of numbers that a value has left out of its gob, and that
// follows it in one of the forms below. A struct of eight-byte numbers and booleans
// counts as one such number for each field.
type Bulk struct {
	// Path leads to it from the value, by the indexes of fields and elements.
	Path   []int
	Length int
	Form   Form
}

// A Form is the way in which a [Bulk] is written.
type Form uint8

// The forms.
const (
	// Plain has every number, little-endian.
	Plain Form = iota
	// Sparse is for numbers of eight bytes. It has a 64-bit mask for each 64 of them, in which
	// bit k is set if number k has any bit set, and then those numbers. All are little-endian.
	Sparse
	// Rising is for integers that never fall. It has the step to each from the
	// one before, or from 0, as an unsigned varint.
	Rising
)

// A Failure is the error of the first shard of an order that failed.
type Failure struct {
	// Shard is −1 if the order as a whole could not be carried out.
	Shard   int
	Message string
	// Input marks an error that the user can cure by changing flags or data.
	Input bool
	// Bug marks a fault of the program itself, such as a panic.
	Bug bool
}
