package dispatch

import (
	"context"
	"errors"
	"fmt"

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

// fenced ends the session if a worker has heard from a later leader.
func (s *Session) fenced(later proto.Reign) {
	if s.reign.Term > 0 && later.Service == s.reign.Service && later.Term > s.reign.Term {
		s.close(fmt.Errorf("%w: its term is %d and this one's %d (if the service was restored from a backup, restart the workers)",
			ErrDeposed, later.Term, s.reign.Term))
	}
}

func reignOf(ctx context.Context) proto.Reign {
	reign, _ := ctx.Value(reignKey{}).(proto.Reign)
	return reign
}
