// Package backoff is the library's one policy for spinning and for standing aside: how
// long to pause, when to give up and park, and when to yield the processor.
//
// A waiter spins while a short hold could end, and then parks. A goroutine stands aside
// only where that is shown to pay, by what the lock or the goroutine has just been through:
//
//   - In a tight loop, moving the cache line costs more than the work does. A long pause
//     lets one processor run on alone.
//   - In a convoy, every release goes to a sleeper, so the releaser's next request finds
//     the lock taken and sleeps in turn, and one processor does all the work. A yield
//     keeps the releaser out of the queue until that has drained. It also puts it behind
//     every busy goroutine of the program, which anywhere else is a stall.
package backoff
