// Package fewpass is the root of a trainer of sparse linear models on sharded
// data. It holds no code: train with [github.com/fewpass/fewpass/pkg/train], and
// read models with [github.com/fewpass/fewpass/pkg/model].
package fewpass
