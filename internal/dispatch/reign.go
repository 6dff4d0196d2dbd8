package dispatch

import (
	"context"
	"errors"

	"github.com/fewpass/fewpass/pkg/proto"
)

// ErrDeposed is wrapped by the error of a session that workers refuse, because
// they have heard from a later leader of its service.
var ErrDeposed = errors.New("the workers follow a later leader")

type reignKey struct{}

// WithTerm marks the sessions that start under ctx as those of one leader of a
// service. A worker that has heard a term serves no earlier one of that service.
func WithTerm(ctx context.Context, service, term uint64) context.Context {
	return context.WithValue(ctx, reignKey{}, proto.Reign{Service: service, Term: term})
}

func reignOf(ctx context.Context) proto.Reign {
	reign, _ := ctx.Value(reignKey{}).(proto.Reign)
	return reign
}
