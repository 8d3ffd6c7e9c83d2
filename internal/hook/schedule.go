package hook

// Point is a place at which a scheduler may switch goroutines.
type Point uint8

// The kinds of Point.
const (
	Acquire Point = iota
	Try
	Release
	AfterRelease
	Other
)

func schedule(Point) {}
