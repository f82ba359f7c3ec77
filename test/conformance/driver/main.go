// Command driver runs scripts against the original Go package: one JSON script on each line of
// standard input, and one line of observations in answer. ../player.ts is its TypeScript twin.
package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"regexp"
	"runtime"
	"sort"
	"sync"
	"time"
)

type script struct {
	Pool             string
	Capacity, MaxCap int
	IdleTimeout      time.Duration
	Steps            []step
}

type step struct {
	Op       string
	Caller   int
	N        int
	ID       int64 `json:",string"`
	Text     string
	Duration time.Duration
}

// A subject applies steps to one pool, and reports that pool's statistics.
type subject interface {
	apply(step)
	stats() string
}

var (
	mu     sync.Mutex
	events []string
)

func note(format string, args ...any) {
	mu.Lock()
	defer mu.Unlock()
	events = append(events, fmt.Sprintf(format, args...))
}

var (
	stacks   = make([]byte, 1<<20)
	waitTime = regexp.MustCompile(`"WaitTime": \d+`)
)

// settle returns once every other goroutine has finished or is blocked in a pool or a slow factory.
func settle() {
	for {
		runtime.Gosched()
		all := stacks[:runtime.Stack(stacks, true)]
		count := func(text string) int { return bytes.Count(all, []byte(text)) }
		if count("\n\ngoroutine ") == count(" [chan ")+count(" [sync.Cond.Wait") {
			return
		}
	}
}

func observe(pool subject, s step) []string {
	events = []string{}
	func() {
		defer func() {
			if failure := recover(); failure != nil {
				note("panic: %v", failure)
			}
		}()
		pool.apply(s)
	}()
	settle()
	// Which goroutine runs first is not part of the behaviour.
	sort.Strings(events)
	return append(events, waitTime.ReplaceAllString(pool.stats(), `"WaitTime": _`))
}

func main() {
	// With one processor, yielding is nearly always enough to settle.
	runtime.GOMAXPROCS(1)
	input := json.NewDecoder(os.Stdin)
	for {
		var s script
		if err := input.Decode(&s); err == io.EOF {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		pool := newSubject(s)
		seen := [][]string{}
		for _, next := range s.Steps {
			seen = append(seen, observe(pool, next))
		}
		if err := json.NewEncoder(os.Stdout).Encode(seen); err != nil {
			log.Fatal(err)
		}
	}
}

func newSubject(s script) subject {
	switch s.Pool {
	case "ResourcePool", "RoundRobin":
		return newLending(s)
	case "Numbered":
		return newNumbered()
	case "IDPool":
		return newIDs()
	}
	return monitor{}
}

func goroutineID() string {
	header := make([]byte, 32)
	runtime.Stack(header, false)
	return string(bytes.Fields(header)[1])
}
