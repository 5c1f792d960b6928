package main

import (
	"sync"
	"time"
)

// Sleeping is not exact, so a sender may be this far ahead of the limit.
const burst = 10 * time.Millisecond

// bandwidth is one direction of a registry's network, which all its connections share. Zero is no limit.
type bandwidth struct {
	bytesPerSecond float64
	mutex          sync.Mutex
	busyUntil      time.Time
}

// take returns when this many bytes may be sent.
func (b *bandwidth) take(size int) {
	if b.bytesPerSecond == 0 {
		return
	}
	b.mutex.Lock()
	if now := time.Now(); b.busyUntil.Before(now) {
		b.busyUntil = now
	}
	b.busyUntil = b.busyUntil.Add(time.Duration(float64(size) / b.bytesPerSecond * float64(time.Second)))
	wait := time.Until(b.busyUntil)
	b.mutex.Unlock()
	if wait > burst {
		time.Sleep(wait - burst/2)
	}
}
