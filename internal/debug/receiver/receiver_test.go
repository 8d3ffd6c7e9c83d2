package receiver

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const declarations = `package p

import "example.com/lock"

type stream struct {
	mu     lock.Mutex
	shards [4]lock.Mutex
}
type conn struct{ lock.Mutex }
type box[T any] struct{ mu lock.Mutex }
type session struct {
	mu      lock.Mutex
	streams map[int]*stream
	conn    *conn
}

var registry lock.Mutex
`

// Each line ends with the name of its receiver. A question mark means that it is a Variable.
const calls = `package p

import "example.com/lock"

func f(s *session, c *conn, l lock.Locker, other *lock.Table, ints box[int], texts *box[string]) {
	s.mu.Lock() // session.mu
	(&s.mu).Lock() // session.mu
	s.streams[0].mu.Lock() // stream.mu
	for _, s := range s.streams {
		s.mu.Lock() // stream.mu
		s.shards[1].Lock() // stream.shards
	}
	c.Lock() // conn
	s.conn.Lock() // conn
	ints.mu.Lock() // box.mu
	texts.mu.Lock() // box.mu
	registry.Lock() // registry
	other.Mu.Lock() // other.Mu
	l.Lock() // l?
	other.Locker().Lock() // other.Locker()?
	s.mu.Lock(); c.Lock() //
}
`

func TestInPackageOf(t *testing.T) {
	dir := filepath.ToSlash(t.TempDir())
	for name, source := range map[string]string{"a.go": declarations, "b.go": calls, "c.go": "package other", "d.go": "not Go"} {
		require.NoError(t, os.WriteFile(dir+"/"+name, []byte(source), 0o600))
	}
	files, found := InPackageOf(dir + "/b.go")
	assert.ElementsMatch(t, []string{dir + "/a.go", dir + "/b.go"}, files)

	names := make(map[string]string) // by ID
	for i, line := range strings.Split(calls, "\n") {
		if _, want, ok := strings.Cut(line, "//"); ok {
			r, ok := found[Call{dir + "/b.go", i + 1, "Lock"}]
			require.True(t, ok, line)
			name, variable := strings.CutSuffix(strings.TrimSpace(want), "?")
			assert.Equal(t, Receiver{r.ID, name, variable}, r, line)
			names[r.ID] = name
		}
	}
	assert.Len(t, names, 10, "one ID for each name: %v", names)
}

func TestAMissingFileHasNoCalls(t *testing.T) {
	files, found := InPackageOf(filepath.ToSlash(t.TempDir()) + "/gone.go")
	assert.Empty(t, files)
	assert.Empty(t, found)
}
