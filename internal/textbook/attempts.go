package main

// An attempt is one classroom algorithm, with a program that tests it. Users give its name on
// the command line, so a name must not change.
type attempt struct {
	name, about string
	program     func()
}

// The ways in which an attempt can go wrong, apart from model.Deadlock.
const (
	lostUpdate     = "an update is lost"
	exclusionFails = "exclusion fails"
	progressFails  = "progress fails"
	tooMuchMilk    = "too much milk"
	noMilk         = "no milk at all"
	passedOver     = "a waiter is passed too often"
	lostSignal     = "a signal is lost"
	lapped         = "a party laps the others"
	falseCondition = "proceeds with the condition false"
)

var attempts = []attempt{
	{"increment", "Two tasks do x++ as a load and a store", increment},
	{"spooler", "Two tasks fill a print spooler's next slot, then move its index on", spooler},
	{"buffer-counter", "A producer and a consumer share a counter that stands at 5", bufferCounter},

	{"load-then-store", "A lock that waits to see 0, then stores 1", loadThenStore},
	{"strict-alternation", "Two tasks take turns, and one stays away", strictAlternation},
	{"flags-raise-then-wait", "Each raises its flag, then waits for the other's to fall", raiseThenWait},
	{"flags-wait-then-raise", "Each waits for the other's flag to fall, then raises its own", waitThenRaise},
	{"peterson-turn-first", "Peterson's lock, with the turn given away before the flag is raised", petersonTurnFirst},
	{"peterson", "Peterson's lock", peterson},
	{"dekker", "Dekker's lock", dekker},

	{"milk-one-note", "Too much milk, with one note", milkOneNote},
	{"milk-labelled-notes", "Too much milk, with a note each", milkLabelledNotes},
	{"milk-one-waits", "Too much milk, with a note each and one side waiting", milkOneWaits},

	{"bakery-less", "The bakery, comparing numbers with <", bakery(less, true)},
	{"bakery-less-or-equal", "The bakery, comparing numbers with <=", bakery(lessOrEqual, true)},
	{"bakery-no-choosing", "The bakery, by (number, id) but with no choosing flag", bakery(byNumberThenID, false)},
	{"bakery", "Lamport's bakery", bakery(byNumberThenID, true)},

	{"test-and-set", "Plain test-and-set, asked only to exclude", testAndSet(unlimited)},
	{"test-and-set-fairness", "Plain test-and-set, asked to pass a waiter at most n-1 times", testAndSet(1)},

	{"counting-from-two-binary", "A counting semaphore from binary ones, without the third", countingFromTwoBinary},
	{"signal-before-wait", "One task signals a mutex semaphore, then waits on it", signalBeforeWait},
	{"wait-twice", "One task waits on a mutex semaphore where it should signal", waitTwice},
	{"opposite-orders", "Two semaphores are taken in opposite orders", oppositeOrders},
	{"rendezvous-wait-first", "A rendezvous in which both sides wait before they signal", rendezvousWaitFirst},
	{"turnstile-once", "A barrier with one turnstile, used once", turnstile(1)},
	{"turnstile-loop", "A barrier with one turnstile, in a loop", turnstile(2)},
	{"if-not-for", "A condition is tested with if, not for", ifNotFor},
	{"philosophers-left-first", "Every philosopher takes the left chopstick first", philosophersLeftFirst},
	{"readers-writers", "Two semaphores and a reader count, asked only to exclude", readersWriters(2, unlimited)},
	{"readers-writers-fairness", "Two semaphores and a reader count, asked to pass a writer at most twice", readersWriters(4, 2)},
}
