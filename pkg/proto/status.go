package proto

import "encoding/json"

// maxStatusSize lets a Here pass through a server whose max_payload is 512 bytes.
const maxStatusSize = 512 - HeaderSize

// A Status is what a worker says of itself in every Here.
type Status struct {
	Name   string `json:"name"`
	Cores  int    `json:"cores"`
	Memory int64  `json:"memory,omitempty"` // its limit in bytes, or 0 for none
	Jobs   int    `json:"jobs,omitempty"`
	Shards int    `json:"shards,omitempty"` // loaded for those jobs
	Kept   int    `json:"kept,omitempty"`   // shards kept for jobs to come
	// Draining says that it finishes the calls in hand, and wants no others.
	Draining bool `json:"draining,omitempty"`
	// Runs lists kept shards, each run as the number of shards in its dataset, its
	// first shard and its length. It is a hint for the layout, and may be cut short.
	Runs [][3]int `json:"runs,omitempty"`
}

// Encode returns the Data of a Here, in JSON.
func (s Status) Encode() []byte {
	s.Runs = s.Runs[:min(len(s.Runs), maxStatusSize/len("[1,0,1],"))]
	for {
		b, _ := json.Marshal(s) // None of the types can fail.
		switch {
		case len(b) <= maxStatusSize:
			return b
		case len(s.Runs) > 0:
			s.Runs = s.Runs[:len(s.Runs)-1]
		default:
			s.Name = s.Name[:len(s.Name)/2]
		}
	}
}

// DecodeStatus parses the Data of a Here.
func DecodeStatus(b []byte) (Status, error) {
	var s Status
	if len(b) > maxStatusSize || json.Unmarshal(b, &s) != nil {
		return Status{}, errMalformed
	}
	return s, nil
}
