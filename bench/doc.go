// Package bench compares the library with the standard library:
//
//	go test -bench . ./bench
//
// The scenarios, such as BenchmarkRelock, report figures of their own in place of ns/op.
// Benchmark names are key=value pairs, so benchstat -col /lock pivots them. For
// ratios with confidence intervals, wait times, third-party peers and charts, see
// the compare command in this directory.
//
// To measure another lock, add it to a family in internal/workload.
package bench
