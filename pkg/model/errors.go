package model

import "github.com/fewpass/fewpass/internal/base/fault"

// ErrInput matches, by [errors.Is], every error of this package and of package train that
// other options, other data or another model file would cure. Trying again will not. The
// commands exit with status 2 on these errors, whose messages name options by their flags.
var ErrInput = fault.ErrInput
