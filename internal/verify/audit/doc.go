// Package audit has only tests. They check promises that span the whole library: the sizes of
// the locks, that fast paths inline, that go vet reports a copy of any type, which packages may
// import which, and that nothing is hidden from the model checker.
//
// The tests find the packages and their types by reading the source tree, so a new one is
// covered without being listed here. Only a new method that must inline has to be added, to
// testdata/fastpaths.
package audit
