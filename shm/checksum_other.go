//go:build !amd64

package shm

const hasSeal = false

func seal(*byte, int, uint32) {}
