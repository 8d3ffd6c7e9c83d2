// Package lockcheck compares the cost of the lock checker with that of github.com/sasha-s/go-deadlock:
//
//	go test -tags lockcheck -bench . -count 7 ./lockcheck
package lockcheck
