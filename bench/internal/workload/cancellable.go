package workload

import (
	"context"

	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/ticket"
)

// These families have the locks of Mutex and RWLock, but take them exclusively and under the
// worker's context. The locks of package sync cannot be cancelled, so the peer of each is a channel.
var (
	cancellableMutex = Family{Name: Mutex.Name, Subjects: []Subject{
		cancellableChannel,
		cancellable[monitor.Mutex]("monitor.Mutex"),
		cancellable[ticket.Mutex]("ticket.Mutex"),
	}}
	cancellableRWLock = Family{Name: RWLock.Name, Subjects: []Subject{
		cancellableChannel,
		cancellable[rwlock.PhaseFair]("rwlock.PhaseFair"),
		cancellable[rwlock.Sharded]("rwlock.Sharded"),
		cancellable[rwlock.ReaderPriority]("rwlock.ReaderPriority"),
		cancellable[rwlock.WriterPriority]("rwlock.WriterPriority"),
	}}
)

var cancellableChannel = Subject{Name: "channel", New: func(Load) Op {
	c := make(chan struct{}, 1)
	return func(w *Worker) {
		select {
		case c <- struct{}{}:
			w.Write()
			<-c
		case <-w.Ctx.Done():
		}
	}
}}

type contextLocker[T any] interface {
	*T
	LockContext(context.Context) error
	Unlock()
}

func cancellable[T any, L contextLocker[T]](name string) Subject {
	return Subject{Name: name, Peer: cancellableChannel.Name, New: func(Load) Op {
		m := L(Alone[T]())
		return func(w *Worker) {
			if m.LockContext(w.Ctx) == nil {
				w.Write()
				m.Unlock()
			}
		}
	}}
}
