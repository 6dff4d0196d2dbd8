package proto

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"testing"
)

var sample = Message{From: 0x0102030405060708, Kind: Reply, Call: 9, Parcel: Parcel{10, 2, 256}, Index: 11, Reign: Reign{12, 13}, Data: []byte("hi")}

// If these bytes must change, so must Version.
func TestWireFormat(t *testing.T) {
	const want = "4650" + "0003" + "0102030405060708" + "05" + "0000000000000009" +
		"000000000000000a" + "0000000000000002" + "00000100" + "000000000000000b" +
		"000000000000000c" + "000000000000000d" + "6869"
	if got := hex.EncodeToString(sample.Encode()); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if got, err := Decode(sample.Encode()); err != nil || !reflect.DeepEqual(got, sample) {
		t.Errorf("decoded %+v, %v", got, err)
	}
}

func TestAnotherVersionIsRecognisedByItsFirstBytes(t *testing.T) {
	b := sample.Encode()[:stableSize]
	b[3] = 77
	_, err := Decode(b)
	if got, ok := errors.AsType[*VersionError](err); !ok || *got != (VersionError{sample.From, 77}) {
		t.Errorf("got %v", err)
	}
}

func TestMalformedMessagesAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Message){
		"no kind":          func(m *Message) { m.Kind = 0 },
		"unknown kind":     func(m *Message) { m.Kind = Fence + 1 },
		"huge parcel":      func(m *Message) { m.Parcel.Size, m.Data = MaxParcelSize+1, nil },
		"empty parcel":     func(m *Message) { m.Parcel.Size, m.Data = 0, nil },
		"huge chunks":      func(m *Message) { m.Parcel.ChunkSize = MaxChunkSize + 1 },
		"empty chunks":     func(m *Message) { m.Parcel.ChunkSize = 0 },
		"part of a parcel": func(m *Message) { m.Parcel.Size = 3 },
		"oversize chunk":   func(m *Message) { m.Kind, m.Data = Chunk, make([]byte, MaxChunkSize+1) },
	} {
		m := sample
		spoil(&m)
		if _, err := Decode(m.Encode()); !errors.Is(err, errMalformed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	for n := range HeaderSize {
		if _, err := Decode(sample.Encode()[:n]); !errors.Is(err, errMalformed) {
			t.Errorf("cut at %d bytes: got %v", n, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(sample.Encode())
	f.Add([]byte("a message of some other application on the same server"))
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := Decode(b); err == nil && !bytes.Equal(m.Encode(), b) {
			t.Errorf("%x decodes to %+v, which encodes differently", b, m)
		}
	})
}
