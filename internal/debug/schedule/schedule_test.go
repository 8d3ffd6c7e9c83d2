package schedule

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParseUndoesString(t *testing.T) {
	for text, want := range map[string]Schedule{"default": nil, "0:3": {{0, 3}}, "7:1,12:2": {{7, 1}, {12, 2}}} {
		got, err := Parse(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
		assert.Equal(t, text, want.String())
	}
}

func TestParseRejectsWhatStringCannotWrite(t *testing.T) {
	for _, text := range []string{"", "7", "7:", "7:1,", "7:1x", "7:1:2", "-7:1", "7:-1"} {
		_, err := Parse(text)
		assert.ErrorContains(t, err, "bad schedule", text)
	}
}

func TestUnescapedRunFlag(t *testing.T) {
	got := UnescapedRunFlag(`TestA/v1.2_(é)_'"\^[$`)
	assert.Equal(t, `-run '^TestA$/^v1[.]2_[(].[)]_.....[$]$'`, got)
	assert.Equal(t, `"`+got+`"`, strconv.QuoteToASCII(got))
}

func TestRunFlag(t *testing.T) {
	assert.Equal(t, `-run '^TestA$/^it'\''s_1\+1$'`, RunFlag("TestA/it's_1+1"))
}
