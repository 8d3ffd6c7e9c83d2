package contention

import (
	"encoding/binary"
	"runtime"
	"time"

	"github.com/proberen/proberen/internal/debug/blame"
)

// The field numbers of pprof's profile.proto.
const (
	profileSampleType = 1
	profileSample     = 2
	profileMapping    = 3
	profileLocation   = 4
	profileFunction   = 5
	profileString     = 6
	profileTime       = 9
	profilePeriodType = 11
	profilePeriod     = 12

	valueTypeName, valueTypeUnit              = 1, 2
	sampleLocation, sampleValue               = 1, 2
	locationID, locationMapping, locationLine = 1, 2, 4
	lineFunction, lineNumber                  = 1, 2
	functionID, functionName, functionFile    = 1, 2, 4

	mappingID, mappingHasFunctions, mappingHasFiles, mappingHasLines = 1, 7, 8, 9
)

// A message is a protocol buffer.
type message []byte

func (m message) number(field int, n int64) message {
	return binary.AppendUvarint(binary.AppendUvarint(m, uint64(field<<3)), uint64(n))
}

func (m message) nested(field int, inner message) message {
	const lengthFollows = 2
	m = binary.AppendUvarint(m, uint64(field<<3|lengthFollows))
	return append(binary.AppendUvarint(m, uint64(len(inner))), inner...)
}

func fields() message { return nil }

// An encoder writes each string, function and location once, when it is first needed.
type encoder struct {
	profile   message
	strings   map[string]int64
	functions map[string]int64
	locations map[location]int64
}

type location struct {
	function int64
	line     int
}

// theMapping says that the symbols are all there, so that pprof asks for no binary.
const theMapping = 1

func encode(samples []*blame.Sample, fraction int) message {
	e := encoder{strings: map[string]int64{}, functions: map[string]int64{}, locations: map[location]int64{}}
	e.text("") // the format wants it first
	count, delay := e.valueType("contentions", "count"), e.valueType("delay", "nanoseconds")
	mapping := fields().number(mappingID, theMapping).number(mappingHasFunctions, 1).number(mappingHasFiles, 1).number(mappingHasLines, 1)
	e.profile = e.profile.nested(profileSampleType, count).nested(profileSampleType, delay).
		nested(profilePeriodType, count).number(profilePeriod, int64(fraction)).
		number(profileTime, time.Now().UnixNano()).nested(profileMapping, mapping)
	for _, s := range samples {
		sample := fields()
		for _, frame := range s.Frames() {
			sample = sample.number(sampleLocation, e.location(frame))
		}
		count, delay := s.Charge()
		e.profile = e.profile.nested(profileSample, sample.number(sampleValue, count).number(sampleValue, int64(delay)))
	}
	return e.profile
}

func (e *encoder) valueType(name, unit string) message {
	return fields().number(valueTypeName, e.text(name)).number(valueTypeUnit, e.text(unit))
}

func (e *encoder) text(s string) int64 {
	index, known := e.strings[s]
	if !known {
		index = int64(len(e.strings))
		e.strings[s] = index
		e.profile = e.profile.nested(profileString, message(s))
	}
	return index
}

func (e *encoder) function(frame runtime.Frame) int64 {
	id, known := e.functions[frame.Function]
	if !known {
		id = int64(len(e.functions) + 1)
		e.functions[frame.Function] = id
		function := fields().number(functionID, id).number(functionName, e.text(frame.Function)).number(functionFile, e.text(frame.File))
		e.profile = e.profile.nested(profileFunction, function)
	}
	return id
}

func (e *encoder) location(frame runtime.Frame) int64 {
	at := location{e.function(frame), frame.Line}
	id, known := e.locations[at]
	if !known {
		id = int64(len(e.locations) + 1)
		e.locations[at] = id
		line := fields().number(lineFunction, at.function).number(lineNumber, int64(at.line))
		e.profile = e.profile.nested(profileLocation, fields().number(locationID, id).number(locationMapping, theMapping).nested(locationLine, line))
	}
	return id
}
