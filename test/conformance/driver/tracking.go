package main

import "github.com/ngaut/pools"

type numbered struct{ pool *pools.Numbered }

func newNumbered() numbered { return numbered{pools.NewNumbered()} }

func (n numbered) apply(s step) {
	swept := func(values []any) {
		for _, value := range values {
			note("swept %v", value)
		}
	}
	switch s.Op {
	case "register":
		note("%v", n.pool.Register(s.ID, s.Text))
	case "unregister":
		n.pool.Unregister(s.ID)
	case "get":
		value, err := n.pool.Get(s.ID, s.Text)
		note("%v, %v", value, err)
	case "put":
		n.pool.Put(s.ID)
	case "getIdle":
		swept(n.pool.GetIdle(s.Duration, s.Text))
	case "getOutdated":
		swept(n.pool.GetOutdated(s.Duration, s.Text))
	case "waitForEmpty":
		go func() { n.pool.WaitForEmpty(); note("empty") }()
	}
}

func (n numbered) stats() string { return n.pool.StatsJSON() }

type ids struct{ pool *pools.IDPool }

func newIDs() ids { return ids{pools.NewIDPool()} }

func (i ids) apply(s step) {
	if s.Op == "put" {
		i.pool.Put(uint32(s.N))
		return
	}
	for count := 0; count < s.N; count++ {
		note("id %d", i.pool.Get())
	}
}

func (ids) stats() string { return "" }
