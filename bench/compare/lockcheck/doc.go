// Package lockcheck times the lock checker beside github.com/sasha-s/go-deadlock:
//
//	go test -tags lockcheck -bench . -count 7 ./lockcheck
package lockcheck
