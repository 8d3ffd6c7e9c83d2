// This file is added to package synctest by "go tool proberen test".

package synctest

import "testing"

// ProberenExplore takes the place of Test.
var ProberenExplore func(t *testing.T, f func(*testing.T))
