package main

import (
	"bufio"
	"bytes"
	"net"
	"time"
)

// slowListener puts a line with a round trip between each client and the server.
type slowListener struct {
	net.Listener
	roundTrip time.Duration
	traffic   *traffic
	up, down  *bandwidth
}

func (l slowListener) Accept() (net.Conn, error) {
	client, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	l.traffic.connections.Add(1)
	near, far := net.Pipe()
	// The kernel accepts at once, so the TCP handshake is charged to the client's first bytes.
	go l.forward(client, near, l.up, time.Now().Add(l.roundTrip))
	go l.forward(near, client, l.down, time.Now())
	return far, nil
}

type packet struct {
	data []byte
	due  time.Time
}

// forward delivers what is sent half a round trip after it was sent, or after opensAt if that is later.
func (l slowListener) forward(from, to net.Conn, limit *bandwidth, opensAt time.Time) {
	inFlight := make(chan packet, 1024)
	go func() {
		defer to.Close()
		batch := bufio.NewWriterSize(to, 128<<10)
		for p := range inFlight {
			if wait := time.Until(p.due); wait > 0 {
				batch.Flush()
				time.Sleep(wait)
			}
			batch.Write(p.data)
			if len(inFlight) == 0 {
				batch.Flush()
			}
		}
	}()
	defer close(inFlight)
	buffer := make([]byte, 128<<10)
	for {
		size, err := from.Read(buffer)
		if err != nil {
			return
		}
		limit.take(size)
		l.traffic.bytes.Add(int64(size))
		wait := max(time.Until(opensAt), 0) + l.roundTrip/2
		inFlight <- packet{bytes.Clone(buffer[:size]), time.Now().Add(wait)}
	}
}
