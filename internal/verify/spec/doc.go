// Package spec runs generated programs in the model checker, and checks each history
// against a sequential specification of the type. A history is the calls and returns of one run.
//
// A specification is a comparable state and, for each operation, a [Rule]: one atomic
// step of a call. A history is accepted if the steps of its calls can be put in an order
// that gives the results that were seen, each step falling between its call and its
// return (Herlihy and Wing, "Linearizability", 1990). A call that blocks takes several
// steps: it joins the queue, and is later served or cancelled (Scherer and Scott,
// "Nonblocking Concurrent Data Structures with Condition Synchronization", 2004).
//
// A history records two more things, which limit where the steps can fall. One is when a call
// parks. It must have joined the queue by then, so the order of service can be checked. The other
// is when no task can run. No call may have a step left then, so a lost wake-up is caught.
//
// Half the programs start as if the lock were in a convoy, that is, a long run of hand-offs from
// one parked waiter to the next. There a Mutex lets no newcomer barge, and a goroutine may yield
// after it unlocks. A call that can be cancelled must never yield in that way.
//
// To cover a new type, write an [Op] for each method and a function that makes a random
// [Program] of them, and pass that to [Check]. [Acquisition], [Try] and [Release] hold
// the guarantees that all types share, and [MutexPrograms] is a whole example.
//
// The programs are the same in every run. A failure says how to replay it, and SPEC_SCALE=n
// in the environment checks n times as many.
package spec
