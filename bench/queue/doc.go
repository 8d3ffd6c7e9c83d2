// Package queue has benchmarks that show whether the cost of a hand-off or a cancellation grows
// with the number of waiters, and the cost of a key with the number of keys:
//
//	go test -bench . -benchtime 3x ./bench/queue
package queue
