package main

import "github.com/proberen/proberen/internal/verify/model"

// checkTwoTaskLock has two tasks run a critical section, which enter and exit must protect. It
// tries one round each, which gives the shortest failures, and then two.
func checkTwoTaskLock(enter, exit func(me, other int)) {
	var critical section
	rounds := 1 + model.Choose("extra rounds", 2)
	together(2, func(me int) {
		for range rounds {
			enter(me, 1-me)
			critical.visit()
			exit(me, 1-me)
		}
	})
}

func loadThenStore() {
	var held shared
	checkTwoTaskLock(func(_, _ int) {
		for held.Load() == 1 {
			model.Spin()
		}
		held.Store(1)
	}, func(_, _ int) { held.Store(0) })
}

// strictAlternation shows that A cannot enter a second time unless B takes its turn.
func strictAlternation() {
	var (
		turn     shared
		critical section
	)
	eager := model.Go("A", func() {
		for range 2 {
			for turn.Load() != 0 {
				model.Spin()
			}
			critical.visit()
			turn.Store(1)
		}
	})
	model.Go("B", func() { model.Step("stay away") })
	model.Settle()
	model.Assert(eager.Done(), progressFails)
}

func raiseThenWait() {
	var flag [2]shared
	checkTwoTaskLock(func(me, other int) {
		flag[me].Store(1)
		for flag[other].Load() == 1 {
			model.Spin()
		}
	}, func(me, _ int) { flag[me].Store(0) })
}

func waitThenRaise() {
	var flag [2]shared
	checkTwoTaskLock(func(me, other int) {
		for flag[other].Load() == 1 {
			model.Spin()
		}
		flag[me].Store(1)
	}, func(me, _ int) { flag[me].Store(0) })
}

func petersonTurnFirst() {
	var (
		flag [2]shared
		turn shared
	)
	checkTwoTaskLock(func(me, other int) {
		turn.Store(other)
		flag[me].Store(1)
		for flag[other].Load() == 1 && turn.Load() == other {
			model.Spin()
		}
	}, func(me, _ int) { flag[me].Store(0) })
}

func peterson() {
	var (
		flag [2]shared
		turn shared
	)
	checkTwoTaskLock(func(me, other int) {
		flag[me].Store(1)
		turn.Store(other)
		for flag[other].Load() == 1 && turn.Load() == other {
			model.Spin()
		}
	}, func(me, _ int) { flag[me].Store(0) })
}

func dekker() {
	var (
		flag [2]shared
		turn shared
	)
	checkTwoTaskLock(func(me, other int) {
		flag[me].Store(1)
		for flag[other].Load() == 1 {
			if turn.Load() == me {
				model.Spin()
				continue
			}
			flag[me].Store(0)
			for turn.Load() != me {
				model.Spin()
			}
			flag[me].Store(1)
		}
	}, func(me, other int) {
		turn.Store(other)
		flag[me].Store(0)
	})
}

// A precedence reports whether the other task goes first, given both tasks' numbers and ids.
type precedence func(theirs, mine, them, me int) bool

func less(theirs, mine, _, _ int) bool        { return theirs < mine }
func lessOrEqual(theirs, mine, _, _ int) bool { return theirs <= mine }
func byNumberThenID(theirs, mine, them, me int) bool {
	return theirs < mine || theirs == mine && them < me
}

func bakery(precedes precedence, withChoosing bool) func() {
	return func() {
		var choosing, number [2]shared
		checkTwoTaskLock(func(me, other int) {
			if withChoosing {
				choosing[me].Store(1)
			}
			mine := number[other].Load() + 1
			number[me].Store(mine)
			if withChoosing {
				choosing[me].Store(0)
				for choosing[other].Load() == 1 {
					model.Spin()
				}
			}
			for n := number[other].Load(); n != 0 && precedes(n, mine, other, me); n = number[other].Load() {
				model.Spin()
			}
		}, func(me, _ int) { number[me].Store(0) })
	}
}

// testAndSet returns a program that fails if a waiting task is passed more than maxPasses times.
// It is passed whenever the other task enters while it is spinning.
func testAndSet(maxPasses int) func() {
	return func() {
		var (
			held     shared
			critical section
			waiting  [2]bool
			passes   [2]int
		)
		together(2, func(me int) {
			for range 3 {
				for held.Swap(1) == 1 {
					waiting[me] = true
					model.Spin()
				}
				waiting[me], passes[me] = false, 0
				if waiting[1-me] {
					passes[1-me]++
					model.Assert(passes[1-me] <= maxPasses, passedOver)
				}
				critical.visit()
				held.Store(0)
			}
		})
	}
}
