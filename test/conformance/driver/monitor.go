package main

import (
	"encoding/json"
	"reflect"
	"strings"
	"time"

	"github.com/ngaut/pools"
)

// monitor answers the questions that need no pool.
type monitor struct{}

type health struct {
	DB struct {
		Capacity, Available, MaxCapacity, WaitCount int64
		WaitTime, IdleTimeout                       time.Duration
	}
	Legacy struct {
		Size, Capacity, Available, WaitCount int64
		WaitTime, IdleTimeout                time.Duration
	}
	Txs struct{ Size int64 }
}

func (monitor) apply(s step) {
	if s.Op == "decodeHealth" {
		var body health
		decoder := json.NewDecoder(strings.NewReader(s.Text))
		decoder.DisallowUnknownFields()
		err := decoder.Decode(&body)
		note("%+v, %v", body, err)
		return
	}
	for _, pool := range []any{&pools.ResourcePool{}, &pools.RoundRobin{}, &pools.Numbered{}, &pools.IDPool{}} {
		kind := reflect.TypeOf(pool)
		for index := 0; index < kind.NumMethod(); index++ {
			note("%s.%s", kind.Elem().Name(), kind.Method(index).Name)
		}
	}
}

func (monitor) stats() string { return "" }
