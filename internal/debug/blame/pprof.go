package blame

import (
	"compress/gzip"
	"encoding/binary"
	"io"
	"runtime"
)

// The field numbers of pprof's profile.proto. Each name starts with that of its message.
const (
	profileSampleType = 1
	profileSample     = 2
	profileMapping    = 3
	profileLocation   = 4
	profileFunction   = 5
	profileString     = 6
	profileTime       = 9
	profileDuration   = 10
	profilePeriodType = 11
	profilePeriod     = 12

	valueTypeName, valueTypeUnit                                     = 1, 2
	sampleLocation, sampleValue, sampleLabel                         = 1, 2, 3
	labelKey, labelText                                              = 1, 2
	locationID, locationMapping, locationAddress, locationLine       = 1, 2, 3, 4
	lineFunction, lineNumber                                         = 1, 2
	functionID, functionName, functionSystemName, functionFile       = 1, 2, 3, 4
	mappingID, mappingHasFunctions, mappingHasFiles, mappingHasLines = 1, 7, 8, 9
	mappingHasInlineFrames                                           = 10
)

// onlyMapping is the id of the profile's one mapping. That mapping says that the profile has
// all its symbols, so that pprof does not ask for the binary.
const onlyMapping = 1

// WritePprof writes p in pprof's format: a protocol buffer, compressed with gzip.
func (p Profile) WritePprof(w io.Writer) error {
	compressed := gzip.NewWriter(w)
	if _, err := compressed.Write(p.encode()); err != nil {
		return err
	}
	return compressed.Close()
}

func (p Profile) encode() message {
	e := encoder{strings: map[string]int64{}, functions: map[function]int64{}, locations: map[uintptr]int64{}}
	e.stringIndex("") // the format requires that string 0 is empty
	count, delay := e.valueType("contentions", "count"), e.valueType("delay", "nanoseconds")
	mapping := message{}.number(mappingID, onlyMapping).number(mappingHasFunctions, 1).
		number(mappingHasFiles, 1).number(mappingHasLines, 1).number(mappingHasInlineFrames, 1)
	// The period is 1 whatever the fraction, as in Go's mutex and block profiles. The values are
	// already scaled up, and some tools multiply them by the period.
	e.profile = e.profile.nested(profileSampleType, count).nested(profileSampleType, delay).
		nested(profilePeriodType, count).number(profilePeriod, 1).
		number(profileTime, p.taken.UnixNano()).number(profileDuration, p.duration.Nanoseconds()).
		nested(profileMapping, mapping)
	for _, entry := range p.longestFirst() {
		var sample message
		for _, frame := range entry.sample.frames() {
			sample = sample.number(sampleLocation, e.locationID(frame))
		}
		label := message{}.number(labelKey, e.stringIndex(kindLabel)).number(labelText, e.stringIndex(string(entry.kind)))
		sample = sample.number(sampleValue, entry.Count).number(sampleValue, entry.Delay.Nanoseconds()).nested(sampleLabel, label)
		e.profile = e.profile.nested(profileSample, sample)
	}
	return e.profile
}

// A message is an encoded protocol buffer. Its methods append a field.
type message []byte

func (m message) number(field int, n int64) message {
	return binary.AppendUvarint(binary.AppendUvarint(m, uint64(field<<3)), uint64(n))
}

func (m message) nested(field int, inner message) message {
	const lengthDelimited = 2 // the wire type
	m = binary.AppendUvarint(m, uint64(field<<3|lengthDelimited))
	return append(binary.AppendUvarint(m, uint64(len(inner))), inner...)
}

// An encoder builds a profile. It appends each string, function and location when that is
// first needed, and remembers the number by which later fields refer to it.
type encoder struct {
	profile   message
	strings   map[string]int64
	functions map[function]int64
	locations map[uintptr]int64 // by address
}

type function struct{ name, file string }

func (e *encoder) valueType(name, unit string) message {
	return message{}.number(valueTypeName, e.stringIndex(name)).number(valueTypeUnit, e.stringIndex(unit))
}

func (e *encoder) stringIndex(s string) int64 {
	index, known := e.strings[s]
	if !known {
		index = int64(len(e.strings))
		e.strings[s] = index
		e.profile = e.profile.nested(profileString, message(s))
	}
	return index
}

func (e *encoder) functionID(f function) int64 {
	id, known := e.functions[f]
	if !known {
		id = int64(len(e.functions) + 1)
		e.functions[f] = id
		name, file := e.stringIndex(f.name), e.stringIndex(f.file)
		e.profile = e.profile.nested(profileFunction, message{}.number(functionID, id).
			number(functionName, name).number(functionSystemName, name).number(functionFile, file))
	}
	return id
}

// locationID returns the location of one frame. Some profilers tell stacks apart by their
// addresses alone, so each location has its own. That holds for inlined calls too: the runtime
// gives the caller's frame the address of an instruction that the compiler marked for it.
func (e *encoder) locationID(frame runtime.Frame) int64 {
	id, known := e.locations[frame.PC]
	if !known {
		id = int64(len(e.locations) + 1)
		e.locations[frame.PC] = id
		line := message{}.number(lineFunction, e.functionID(function{frame.Function, frame.File})).number(lineNumber, int64(frame.Line))
		e.profile = e.profile.nested(profileLocation, message{}.number(locationID, id).
			number(locationMapping, onlyMapping).number(locationAddress, int64(frame.PC)).nested(locationLine, line))
	}
	return id
}
