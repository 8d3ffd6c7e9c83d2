//go:build !model

package locktest

// InConvoy does nothing in this build. It has an effect only under -tags model, where the
// library runs in the model checker.
func InConvoy() {}
