//go:build extra

package plain

import "testing"

func TestTagged(*testing.T) {}
