// Package queue measures whether the cost of a hand-over or a cancellation grows with
// the number of waiters:
//
//	go test -bench . -benchtime 3x ./bench/queue
package queue
