//go:build !linux || !cgo

package main

import "errors"

var errNoCgo = errors.New("built without cgo")

func lmdbVersion() (string, error)   { return "", errNoCgo }
func openLMDB(setup) (client, error) { return nil, errNoCgo }
