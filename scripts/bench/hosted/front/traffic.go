package main

import (
	"encoding/json"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

type record struct {
	Method     string `json:"method"`
	Path       string `json:"path"`
	Status     int    `json:"status"`
	ArrivedAt  int64  `json:"arrivedAt"`
	AnsweredAt int64  `json:"answeredAt"`
}

type traffic struct {
	bytes, connections atomic.Int64
	mutex              sync.Mutex
	log                []record
}

type statusWriter struct {
	http.ResponseWriter
	onStatus func(int)
}

func (w statusWriter) WriteHeader(status int) {
	w.onStatus(status)
	w.ResponseWriter.WriteHeader(status)
}

// recording logs each request as it is answered. The handler must write its status.
func (t *traffic) recording(handler http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		method, path, arrivedAt := r.Method, r.URL.Path, time.Now().UnixMilli()
		handler(statusWriter{w, func(status int) {
			t.mutex.Lock()
			defer t.mutex.Unlock()
			t.log = append(t.log, record{method, path, status, arrivedAt, time.Now().UnixMilli()})
		}}, r)
	}
}

// take answers with what has passed since it was last asked.
func (t *traffic) take(w http.ResponseWriter, _ *http.Request) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	json.NewEncoder(w).Encode(map[string]any{"log": t.log, "bytes": t.bytes.Swap(0), "connections": t.connections.Swap(0)})
	t.log = nil
}
