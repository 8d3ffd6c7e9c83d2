package main

import "github.com/proberen/proberen/internal/verify/model"

func increment() {
	var x shared
	together(2, func(int) { x.Store(x.Load() + 1) })
	model.Assert(x.Load() == 2, lostUpdate)
}

func spooler() {
	var (
		slots [2]shared
		next  shared
	)
	together(2, func(me int) {
		slot := next.Load()
		slots[slot].Store(me + 1)
		next.Store(slot + 1)
	})
	model.Assert(slots[1].Load() != 0, lostUpdate)
}

func bufferCounter() { model.Assert(produceAndConsume(5) == 5, lostUpdate) }

// produceAndConsume adds one to a counter while another task subtracts one, and returns the
// final value.
func produceAndConsume(start int) int {
	var counter shared
	counter.Store(start)
	both(
		func() { counter.Store(counter.Load() + 1) },
		func() { counter.Store(counter.Load() - 1) },
	)
	return counter.Load()
}

// A fridge is shared by two housemates in the "too much milk" problem. If it is empty, exactly
// one of them must buy milk.
type fridge struct{ milk shared }

func (f *fridge) buyIfEmpty() {
	if f.milk.Load() == 0 {
		f.milk.Add(1)
	}
}

func (f *fridge) inspect() {
	milk := f.milk.Load()
	model.Assert(milk > 0, noMilk)
	model.Assert(milk < 2, tooMuchMilk)
}

func milkOneNote() {
	var (
		f    fridge
		note shared
	)
	together(2, func(int) {
		if note.Load() == 0 {
			note.Store(1)
			f.buyIfEmpty()
			note.Store(0)
		}
	})
	f.inspect()
}

func milkLabelledNotes() {
	var (
		f     fridge
		notes [2]shared
	)
	together(2, func(me int) {
		notes[me].Store(1)
		if notes[1-me].Load() == 0 {
			f.buyIfEmpty()
		}
		notes[me].Store(0)
	})
	f.inspect()
}

func milkOneWaits() {
	var (
		f            fridge
		noteA, noteB shared
	)
	both(func() {
		noteA.Store(1)
		for noteB.Load() == 1 {
			model.Spin()
		}
		f.buyIfEmpty()
		noteA.Store(0)
	}, func() {
		noteB.Store(1)
		if noteA.Load() == 0 {
			f.buyIfEmpty()
		}
		noteB.Store(0)
	})
	f.inspect()
}
