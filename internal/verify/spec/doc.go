// Package spec runs generated programs in the model checker, and judges each history
// against a sequential specification of the type.
//
// A specification is a comparable state and, for each operation, a [Rule]: one atomic
// step of a call. A history is accepted if the steps of its calls can be put in an order
// that gives the results that were seen, each step falling between its call and its
// return (Herlihy and Wing, "Linearizability", 1990). A call that blocks takes several
// steps: it joins the queue, and is later served or withdraws (Scherer and Scott,
// "Nonblocking Concurrent Data Structures with Condition Synchronization", 2004).
//
// Two more observations tie the steps down. A call that has parked has joined the queue,
// which makes the order of service visible. And when no task can run, no call may have a
// step left, which exposes a lost wake-up.
//
// Half the programs start as if in a convoy, where a Mutex lets nobody barge and a release
// may yield. A call that can be cancelled must not.
//
// To cover a new type, write an [Op] for each method and a function that draws a
// [Program] of them, and pass that to [Check]. [Acquisition], [Try] and [Release] hold
// the guarantees that all types share, and [MutexPrograms] is a whole example.
//
// The programs are the same in every run. A failure says how to replay it, and SPEC_SCALE=n
// in the environment checks n times as many.
package spec
