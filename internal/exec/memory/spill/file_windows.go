package spill

func (s *Shard) view(use func([]byte) error) error { return s.viewCopy(use) }
