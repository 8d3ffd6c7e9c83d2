// Package model explores the interleavings of a concurrent program.
//
// A program is a function that starts tasks with [Go]. Tasks run one at a time, and
// before each [Step] the model checker may switch to another. Under -tags model every
// atomic operation, park and wake of the library is such a step, so the program
// that is explored is the code that ships.
//
// [Explore] runs the program once for every schedule with at most a given number of
// preemptions (Musuvathi and Qadeer, "Iterative Context Bounding for Systematic
// Testing of Multithreaded Programs", 2007). A switch away from a task that has
// blocked or ended is not a preemption. [Sample] draws random priority schedules
// (Burckhardt and others, "A Randomized Scheduler with Probabilistic Guarantees of
// Finding Bugs", 2010), and [Walk] switches at random. Tests use the first two through
// [Check] and [CheckRandom].
//
// A schedule fails if an assertion fails, if a task panics, or if no task can run although
// some have not ended. A spinning task sleeps until a word that it has read changes, so a
// spin that would never end is reported as such a deadlock too.
//
// A program must behave the same whenever it is given the same schedule, and must use
// no goroutines, clocks or channels of its own. Plain variables are safe to share:
// whatever a task does between two steps is indivisible. One exploration runs at a
// time in a process.
package model
