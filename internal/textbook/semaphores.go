package main

import "github.com/proberen/proberen/internal/verify/model"

type semaphore = model.Semaphore

// countingFromTwoBinary loses a signal when both arrive before either waiter sleeps on delay,
// because a binary semaphore merges them.
func countingFromTwoBinary() {
	var (
		mutex           = semaphore{Binary: true, Value: 1}
		delay           = semaphore{Binary: true}
		count, finished int
	)
	for _, name := range []string{"A", "B"} {
		model.Go(name, func() {
			mutex.Wait()
			count--
			owed := count < 0
			mutex.Signal()
			if owed {
				delay.Wait()
			}
			finished++
		})
	}
	model.Go("C", func() {
		for range 2 {
			mutex.Wait()
			if count++; count <= 0 {
				delay.Signal()
			}
			mutex.Signal()
		}
	})
	model.Settle()
	model.Assert(finished == 2, lostSignal)
}

// misuseMutex runs two tasks that share a semaphore as a mutex. One uses it properly. The other
// calls before and after around its critical section.
func misuseMutex(before, after func(*semaphore)) {
	var critical section
	mutex := semaphore{Value: 1}
	both(func() {
		before(&mutex)
		critical.visit()
		after(&mutex)
	}, func() {
		mutex.Wait()
		critical.visit()
		mutex.Signal()
	})
}

func signalBeforeWait() { misuseMutex((*semaphore).Signal, (*semaphore).Wait) }
func waitTwice()        { misuseMutex((*semaphore).Wait, (*semaphore).Wait) }

func oppositeOrders() {
	s := [2]semaphore{{Value: 1}, {Value: 1}}
	together(2, func(me int) {
		s[me].Wait()
		s[1-me].Wait()
		s[me].Signal()
		s[1-me].Signal()
	})
}

func rendezvousWaitFirst() {
	var arrived [2]semaphore
	together(2, func(me int) {
		arrived[1-me].Wait()
		arrived[me].Signal()
	})
}

// turnstile returns a program that uses a barrier with one turnstile for the given number of
// rounds. The last party to arrive opens the turnstile, and the last to pass shuts it.
func turnstile(rounds int) func() {
	const parties = 3
	return func() {
		var (
			mutex    = semaphore{Value: 1}
			gate     semaphore
			count    int
			arrivals = make([]int, rounds)
		)
		together(parties, func(int) {
			for round := range rounds {
				mutex.Wait()
				arrivals[round]++
				if count++; count == parties {
					gate.Signal()
				}
				mutex.Signal()

				gate.Wait()
				gate.Signal()
				model.Assert(arrivals[round] == parties, lapped)

				mutex.Wait()
				if count--; count == 0 {
					gate.Wait()
				}
				mutex.Signal()
			}
		})
	}
}

// ifNotFor has two consumers and a producer of two items, in a monitor whose signaller keeps the
// lock. A woken consumer does not test its condition again, so the other may have taken the
// item.
func ifNotFor() {
	var (
		mutex           = semaphore{Value: 1}
		nonEmpty        semaphore
		items, sleepers int
	)
	produce := func() {
		mutex.Wait()
		items++
		if sleepers > 0 {
			sleepers--
			nonEmpty.Signal()
		}
		mutex.Signal()
	}
	consume := func() {
		mutex.Wait()
		if items == 0 {
			sleepers++
			mutex.Signal()
			nonEmpty.Wait()
			mutex.Wait()
		}
		model.Assert(items > 0, falseCondition)
		items--
		mutex.Signal()
	}
	model.Go("A", consume)
	model.Go("B", consume)
	model.Go("C", func() { produce(); produce() })
	model.Join()
}

func philosophersLeftFirst() {
	const diners = 3
	chopsticks := [diners]semaphore{{Value: 1}, {Value: 1}, {Value: 1}}
	together(diners, func(me int) {
		left, right := &chopsticks[me], &chopsticks[(me+1)%diners]
		left.Wait()
		right.Wait()
		left.Signal()
		right.Signal()
	})
}

// readersWriters returns a program with one writer and two readers. One reader reads once, and
// the other the given number of times. It fails if more than maxPasses reads start while the
// writer is waiting.
func readersWriters(reads, maxPasses int) func() {
	return func() {
		var (
			mutex, room       = semaphore{Value: 1}, semaphore{Value: 1}
			readers, passes   int
			reading           int
			writing, finished bool
		)
		writer := model.Go("W", func() {
			room.Wait()
			writing = true
			model.Assert(reading == 0, exclusionFails)
			model.Step("write")
			writing, finished = false, true
			room.Signal()
		})
		read := func() {
			mutex.Wait()
			if readers++; readers == 1 {
				room.Wait()
			}
			mutex.Signal()

			reading++
			model.Assert(!writing, exclusionFails)
			if writer.Waited() && !finished {
				passes++
				model.Assert(passes <= maxPasses, passedOver)
			}
			model.Step("read")
			reading--

			mutex.Wait()
			if readers--; readers == 0 {
				room.Signal()
			}
			mutex.Signal()
		}
		both(read, func() {
			for range reads {
				read()
			}
		})
	}
}
