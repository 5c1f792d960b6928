// Makes a registry on loopback act like a hosted one: TLS, scoped tokens, blobs from a second origin, a round trip on
// every connection, and a bandwidth. It is in Go because Node took more CPU for this than the tools that are measured.
package main

import (
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"path"
	"path/filepath"
	"runtime/debug"
	"strings"
)

var (
	control   = flag.String("control", "", "the address that tells /host and /traffic")
	registry  = flag.String("registry", "", "the registry's address")
	blobs     = flag.String("blobs", "", "the folder of the registry's sha256 blobs")
	cert      = flag.String("cert", "", "the certificate's file")
	key       = flag.String("key", "", "the key's file")
	login     = flag.String("login", "", "USER:PASSWORD")
	useHTTP2  = flag.Bool("http2", false, "offer HTTP/2")
	roundTrip = flag.Duration("round-trip", 0, "the delay of every connection")
	up, down  bandwidth
)

// listen gives a host, and the way to serve it.
func listen(seen *traffic) (string, func(http.HandlerFunc)) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	return fmt.Sprint("localhost:", listener.Addr().(*net.TCPAddr).Port), func(handler http.HandlerFunc) {
		// Wide windows, so that an upload over HTTP/2 never waits a round trip for leave to go on.
		windows := http.HTTP2Config{MaxReceiveBufferPerConnection: 64 << 20, MaxReceiveBufferPerStream: 16 << 20}
		server := http.Server{Handler: seen.recording(handler), Protocols: new(http.Protocols), HTTP2: &windows}
		server.Protocols.SetHTTP1(true)
		server.Protocols.SetHTTP2(*useHTTP2)
		log.Fatal(server.ServeTLS(slowListener{listener, *roundTrip, seen, &up, &down}, *cert, *key))
	}
}

func serveBlob(w http.ResponseWriter, r *http.Request) {
	hex := path.Base(r.URL.Path)
	http.ServeFile(w, r, filepath.Join(*blobs, hex[:2], hex, "data"))
}

// proxy passes requests on, but for a blob's download: if the registry has it, the answer is a redirect to storage.
func proxy(storage string) http.Handler {
	const asked = "X-Asked-For-Blob"
	return &httputil.ReverseProxy{
		Transport: &http.Transport{MaxIdleConnsPerHost: 256, DisableCompression: true},
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host = "http", *registry
			r.Out.Header.Set("X-Forwarded-Proto", "https")
			if _, hex, isBlob := strings.Cut(r.In.URL.Path, "/blobs/sha256:"); isBlob && r.In.Method == http.MethodGet {
				r.Out.Method = http.MethodHead
				r.Out.Header.Del("Range")
				r.Out.Header.Set(asked, hex)
			}
		},
		ModifyResponse: func(answer *http.Response) error {
			if hex := answer.Request.Header.Get(asked); hex != "" {
				answer.Header = http.Header{}
				if answer.StatusCode == http.StatusOK {
					answer.StatusCode = http.StatusTemporaryRedirect
					answer.Header.Set("Location", "https://"+storage+"/"+hex)
				}
			}
			return nil
		},
	}
}

func main() {
	flag.Float64Var(&up.bytesPerSecond, "bandwidth", 0, "bytes a second in each direction")
	flag.Parse()
	down.bytesPerSecond = up.bytesPerSecond
	debug.SetGCPercent(400)
	seen := new(traffic)
	host, serveAPI := listen(seen)
	storage, serveStorage := listen(seen)
	auth := &tokens{login: *login, realm: "https://" + host + "/token"}
	upstream := proxy(storage)
	go serveStorage(serveBlob)
	go serveAPI(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/token" {
			auth.issue(w, r)
		} else if auth.admit(w, r) {
			upstream.ServeHTTP(w, r)
		}
	})
	http.HandleFunc("/host", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, host) })
	http.HandleFunc("/traffic", seen.take)
	log.Fatal(http.ListenAndServe(*control, nil))
}
