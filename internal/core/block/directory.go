package block

import "math/bits"

// A directory finds a part's column of a feature in constant time. Entry k is about the 32
// features from 32k on.
type directory []struct {
	stored uint32 // a bit for each feature
	before int32  // the number of columns before these
}

// worthDirectory reports whether looking the features up beats merging them with the stored ones,
// each step of which is a branch that cannot be predicted. A directory then has no more than two
// entries for each column.
func worthDirectory(stored, features []int32) bool {
	const least = 256
	return min(len(stored), len(features)) >= least && len(features) <= 16*len(stored) &&
		int(stored[len(stored)-1]) < 64*len(stored)
}

// directory returns that of a part. All views of a block share it.
func (b *Block) directory(part int) directory {
	type key int
	kept := b.ownMemo().slots
	if d, ok := kept.Load(key(part)); ok {
		return d.(directory)
	}
	features := b.Parts[part].Features
	d := make(directory, features[len(features)-1]/32+1)
	for _, feature := range features {
		d[feature/32].stored |= 1 << (feature % 32)
	}
	for k := 1; k < len(d); k++ {
		d[k].before = d[k-1].before + int32(bits.OnesCount32(d[k-1].stored))
	}
	kept.Store(key(part), d)
	return d
}

// find returns the columns of those features that are stored, and their positions among the
// features. It fills the capacity of the two lists, which need room for one more.
func (d directory) find(features []int32, columns []int, slots []int32) ([]int, []int32) {
	columns, slots = columns[:cap(columns)], slots[:cap(slots)]
	n := 0
	for slot, feature := range features {
		if k, place := uint(feature)/32, uint(feature)%32; k < uint(len(d)) {
			columns[n], slots[n] = int(d[k].before)+bits.OnesCount32(d[k].stored&(1<<place-1)), int32(slot)
			n += int(d[k].stored >> place & 1)
		}
	}
	return columns[:n], slots[:n]
}
