//go:build linux

package lfhash_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/lfhash/store/lfhash"
)

// scratchStore opens a store in a new directory, and returns a function that removes it.
func scratchStore() (*lfhash.Store, func()) {
	dir, err := os.MkdirTemp("", "lfhash-example-")
	check(err)
	s, err := lfhash.Open(filepath.Join(dir, "app.lfh"), nil)
	check(err)
	return s, func() {
		check(s.Close())
		check(os.RemoveAll(dir))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleOpen() {
	dir, err := os.MkdirTemp("", "lfhash-example-")
	check(err)
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "app.lfh")

	writer, err := lfhash.Open(path, nil)
	check(err)
	defer writer.Close()
	reader, err := lfhash.Open(path, &lfhash.Options{ReadOnly: true}) // usually in another process
	check(err)
	defer reader.Close()

	check(writer.Set([]byte("greeting"), []byte("hello")))
	value, ok, err := reader.Get([]byte("greeting"))
	fmt.Println(string(value), ok, err)
	// Output: hello true <nil>
}

// A rate limit: the first request of a window creates the counter and starts its minute.
func ExampleStore_Add() {
	s, remove := scratchStore()
	defer remove()
	for range 3 {
		n, err := s.Add([]byte("client:42"), 1, lfhash.WithTTL(time.Minute))
		check(err)
		fmt.Println("allowed:", n <= 2)
	}
	// Output:
	// allowed: true
	// allowed: true
	// allowed: false
}

// A lease: one worker gets the job, and if it dies, the job is free again after 30 seconds.
func ExampleStore_Insert() {
	s, remove := scratchStore()
	defer remove()
	job := []byte("job:7")
	fmt.Println(s.Insert(job, []byte("worker 1"), lfhash.WithTTL(30*time.Second)))
	fmt.Println(s.Insert(job, []byte("worker 2"), lfhash.WithTTL(30*time.Second)))
	fmt.Println(s.CompareAndDelete(job, []byte("worker 1")))
	// Output:
	// true <nil>
	// false <nil>
	// true <nil>
}

func ExampleStore_CompareAndSwap() {
	s, remove := scratchStore()
	defer remove()
	order := []byte("order:1")
	check(s.Set(order, []byte("open")))
	fmt.Println(s.CompareAndSwap(order, []byte("open"), []byte("paid")))
	fmt.Println(s.CompareAndSwap(order, []byte("open"), []byte("cancelled")))
	// Output:
	// true <nil>
	// false <nil>
}

func ExampleStore_Update() {
	s, remove := scratchStore()
	defer remove()
	for _, item := range []string{"tea;", "milk;"} {
		check(s.Update([]byte("basket"), func(old []byte, _ bool) ([]byte, error) {
			return append(old, item...), nil
		}))
	}
	basket, _, err := s.Get([]byte("basket"))
	fmt.Println(string(basket), err)
	// Output: tea;milk; <nil>
}

func ExampleStore_TTL() {
	s, remove := scratchStore()
	defer remove()
	token := []byte("token:abc")
	check(s.Set(token, []byte("user 9"), lfhash.WithTTL(24*time.Hour)))
	ttl, ok, err := s.TTL(token)
	fmt.Println(ttl.Round(time.Hour), ok, err)
	fmt.Println(s.Persist(token))
	fmt.Println(s.TTL(token))
	// Output:
	// 24h0m0s true <nil>
	// true <nil>
	// 0s true <nil>
}

func ExampleStore_GetMany() {
	s, remove := scratchStore()
	defer remove()
	keys := [][]byte{[]byte("a"), []byte("b"), []byte("c")}
	check(s.Set(keys[0], []byte("first")))
	check(s.Set(keys[2], []byte("third")))
	check(s.GetMany(keys, func(i int, value []byte) { fmt.Printf("%s: %s\n", keys[i], value) }))
	// Output:
	// a: first
	// c: third
}

func ExampleStore_Range() {
	s, remove := scratchStore()
	defer remove()
	check(s.Set([]byte("b"), []byte("2")))
	check(s.Set([]byte("a"), []byte("1")))
	var entries []string
	check(s.Range(func(key, value []byte) bool {
		entries = append(entries, string(key)+"="+string(value))
		return true
	}))
	slices.Sort(entries)
	fmt.Println(entries)
	// Output: [a=1 b=2]
}
