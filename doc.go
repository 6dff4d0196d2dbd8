// Package fewpass is the root of a trainer of sparse linear models, which reads sharded
// data in few passes and proves how near each model is to the best possible one.
//
// It holds no code. Most programs need the first three of these packages:
//
//   - [github.com/fewpass/fewpass/pkg/train] fits a model. Start with its examples.
//   - [github.com/fewpass/fewpass/pkg/model] stores a model, and scores data with it.
//   - [github.com/fewpass/fewpass/pkg/shard] describes data, cuts it into shards and reads them.
//   - [github.com/fewpass/fewpass/pkg/reduce] runs a map and a reduce over shards, or describes a cluster.
//   - [github.com/fewpass/fewpass/pkg/newton] solves one problem by Newton's method.
//   - [github.com/fewpass/fewpass/pkg/colgen] solves one linear program by column generation.
//   - [github.com/fewpass/fewpass/pkg/objective] has the losses and penalties.
//   - [github.com/fewpass/fewpass/pkg/proto] has the messages between a coordinator and its workers.
//
// A name that a release exports from them keeps working in later releases. The commands
// are cmd/coordinator and cmd/worker.
package fewpass
