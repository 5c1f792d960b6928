package main

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync"
)

var repositoryPath = regexp.MustCompile(`^/v2/(.+)/(blobs|manifests|tags|referrers)/`)

// tokens grants the one user whatever is asked for, and holds each token to its scopes.
type tokens struct {
	login, realm string
	grants       sync.Map
}

// permissions splits "repository:app:pull,push" into "repository:app:pull" and "repository:app:push".
func permissions(scopes []string) (all []string) {
	for _, scope := range strings.Fields(strings.Join(scopes, " ")) {
		colon := strings.LastIndex(scope, ":") + 1
		for _, action := range strings.Split(scope[colon:], ",") {
			all = append(all, scope[:colon]+action)
		}
	}
	return all
}

// issue takes both the GET flow and OAuth's password grant.
func (t *tokens) issue(w http.ResponseWriter, r *http.Request) {
	r.ParseForm()
	username, password, isBasic := r.BasicAuth()
	if !isBasic {
		username, password = r.PostForm.Get("username"), r.PostForm.Get("password")
	}
	if username+":"+password != t.login {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	token := rand.Text()
	for _, permission := range append(permissions(r.Form["scope"]), "") {
		t.grants.Store("Bearer "+token+permission, true)
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(http.StatusOK)
	json.NewEncoder(w).Encode(map[string]any{"token": token, "access_token": token, "expires_in": 300})
}

func scopesNeeded(r *http.Request) []string {
	match := repositoryPath.FindStringSubmatch(r.URL.Path)
	if match == nil {
		return nil
	}
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		return []string{"repository:" + match[1] + ":pull"}
	}
	scopes := []string{"repository:" + match[1] + ":pull,push"}
	if from := r.URL.Query().Get("from"); from != "" {
		scopes = append(scopes, "repository:"+from+":pull")
	}
	return scopes
}

// admit answers with a challenge unless the request's token covers it.
func (t *tokens) admit(w http.ResponseWriter, r *http.Request) bool {
	scopes := scopesNeeded(r)
	has := func(permission string) bool {
		_, granted := t.grants.Load(r.Header.Get("Authorization") + permission)
		return granted
	}
	isCovered := has("")
	for _, permission := range permissions(scopes) {
		isCovered = isCovered && has(permission)
	}
	if isCovered {
		return true
	}
	challenge := fmt.Sprintf(`Bearer realm=%q,service="bench"`, t.realm)
	if scopes != nil {
		challenge += fmt.Sprintf(`,scope=%q`, strings.Join(scopes, " "))
	}
	if has("") {
		challenge += `,error="insufficient_scope"`
	}
	w.Header().Set("WWW-Authenticate", challenge)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(http.StatusUnauthorized)
	fmt.Fprint(w, `{"errors":[{"code":"UNAUTHORIZED","message":"authentication required"}]}`)
	return false
}
