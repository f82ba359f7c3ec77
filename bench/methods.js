// How each section is measured, printed under its table. The sections of docs/performance.md have their methods there.
const VIRTUAL = "Simulated, so the figures are the same on every machine. Times are milliseconds.";
const IN_TURNS =
  "Rival processes take turns in slices of 20 ms, and a ratio is taken within each round. " +
  "A cell is the median, ± half the interquartile range.";

export const IN_THE_MANUAL = "The method is in docs/performance.md.";

export const methods = {
  scenarios: `${VIRTUAL} Waits are those of callers who were served. Each peer has a check, timeouts and retries where
it offers them, and the better of two retry intervals, 200 and 1,000. pg-pool has a stand-in client, and
\`new ResourcePool\` has \`reuse: "lifo"\`. bench/traffic/scenarios.js has each set-up.`,

  worlds: `${VIRTUAL} Each seed draws a capacity (2 to 60), a warm size, connects (3 to 400), loans (1 to 300), a load
(burst, stream, closed loop or recurring fan-out) and a fault. The pool has connected once before the fault. The peer
is the better of tarn and generic-pool, figure by figure; for total connects, also a tarn that retries each second. A
world is close if our mean wait is within 1.25 times the peer's, plus a fifth of a connect, plus 2.`,

  troubles: `${VIRTUAL} A cold pool has \`retryCreate\`. In a dark scenario all connections die, and connects begun in
the next 3 s hang. A flapping server is up for 500 and down for 1,500. The fan-out is counted from its ninth time.
Under overload ours has \`shed\`. bench/traffic/scenarios.js has each set-up.`,

  sweep: `${VIRTUAL} The spike and the step at capacities of 5, 50 and 500. A cell is the range of createPool's
longest wait, or of its connects, over generic-pool's.`,

  tenants: `${VIRTUAL} A connect takes 10 and a loan 2. The tenants have light Zipf traffic, the busy key has 50
callers, and the two busy keys have 25 each. The Map of pools has no limit on the total.`,

  neighbours: `${VIRTUAL} The budget is 50, and a connect takes 20. One key is in trouble among 20 quiet ones, or 45 keys
are evenly busy. Waits and failures are those of the healthy keys.`,

  styles: `The loads are solo (10 slots, 1 caller) and contended (10, 100). An instrumented pool records two histograms
for each loan, through the real OpenTelemetry SDK. ${IN_TURNS}`,

  keys: `One caller takes ten warm keys in turn. ${IN_TURNS}`,

  waiters: `100,000 callers queue. Bytes are the heap for each, with its promise and a timeout. Times are the CPU time to
queue and reject them all. Each of our errors gets its caller's stack. With a signal for each waiter, most of the time
goes to Node's AbortController.`,

  growth: `Each step runs at two sizes. Operations are counted in one run, and time is measured in others.`,

  objects: `The time to obtain a zeroed object and be done with it. \`reset\` clears the pooled one. ${IN_TURNS}`,

  release: `Each caller borrows and returns in a loop, on this build and on the earlier one. ${IN_TURNS}`,

  regressions: `${VIRTUAL} Both builds play the same seeds. bench/traffic/ has a file for each kind of world.`,
};
