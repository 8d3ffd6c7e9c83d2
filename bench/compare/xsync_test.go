package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestThePartsForTheRestOfXSync(t *testing.T) {
	status, stdout, stderr := command("-rounds 1 -time 1ms -loads 2 -suite singleflight,tasks")
	require.Zero(t, status, stderr)
	assert.Regexp(t, `monitor.SingleFlight, one key +x/sync/singleflight +[\d.]+×`, stdout)
	assert.Regexp(t, `monitor.SingleFlight, 1,000 keys +x/sync/singleflight +[\d.]+×`, stdout)
	assert.Regexp(t, `barrier.Group +x/sync/errgroup +[\d.]+×`, stdout)
}
