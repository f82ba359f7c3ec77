package main

import (
	"fmt"
	"sync"
	"time"

	"github.com/ngaut/pools"
)

// A resource is named after the caller that created it.
type resource int

func (r resource) Close() { note("closed %d", r) }

type resourcePool interface {
	Get() (pools.Resource, error)
	TryGet() (pools.Resource, error)
	Put(pools.Resource)
	SetCapacity(int) error
	SetIdleTimeout(time.Duration)
	Close()
	IsClosed() bool
	StatsJSON() string
}

type lending struct {
	pool resourcePool
	// The step that each goroutine is carrying out, so that the factory knows whom it works for.
	callers sync.Map
	// How each slow factory is told to end.
	verdicts sync.Map
}

func newLending(s script) *lending {
	l := &lending{}
	if s.Pool == "RoundRobin" {
		l.pool = pools.NewRoundRobin(s.Capacity, s.IdleTimeout)
	} else {
		l.pool = pools.NewResourcePool(l.create, s.Capacity, s.MaxCap, s.IdleTimeout)
	}
	return l
}

func (l *lending) create() (pools.Resource, error) {
	found, _ := l.callers.Load(goroutineID())
	s := found.(step)
	note("factory for %d", s.Caller)
	if s.Text == "slow" {
		verdict := make(chan string)
		l.verdicts.Store(s.Caller, verdict)
		s.Text = <-verdict
	}
	if s.Text == "fail" {
		return nil, fmt.Errorf("refused %d", s.Caller)
	}
	return resource(s.Caller), nil
}

func (l *lending) borrow(s step, get func() (pools.Resource, error)) {
	l.callers.Store(goroutineID(), s)
	r, err := get()
	note("caller %d got %v, %v", s.Caller, r, err)
}

func (l *lending) apply(s step) {
	switch s.Op {
	case "open":
		l.pool.(*pools.RoundRobin).Open(l.create)
	case "get":
		go l.borrow(s, l.pool.Get)
	case "tryGet":
		go l.borrow(s, l.pool.TryGet)
	case "finish":
		verdict, _ := l.verdicts.Load(s.Caller)
		verdict.(chan string) <- s.Text
	case "put":
		l.pool.Put(resource(s.N))
	case "putNil":
		l.pool.Put(nil)
	case "setCapacity":
		go func() { note("resized to %d: %v", s.N, l.pool.SetCapacity(s.N)) }()
	case "setIdleTimeout":
		l.pool.SetIdleTimeout(s.Duration)
	case "close":
		go func() { l.pool.Close(); note("drained") }()
	}
}

func (l *lending) stats() string {
	return fmt.Sprintf("%s closed=%v", l.pool.StatsJSON(), l.pool.IsClosed())
}
