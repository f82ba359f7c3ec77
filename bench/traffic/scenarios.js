// Times are milliseconds. Callers come all at once (`burst`), or `rate` a millisecond for `duration`.
import { sleep } from "./clock.js";

const growing = { capacity: 50, idle: 5, connect: 150 };
const limited = { capacity: 20, idle: 5, connect: 10, work: 4, rate: 1, duration: 10_000 };
const shed = { target: 10, interval: 100 };

export const scenarios = {
  spike: { ...growing, work: 2, burst: 50 },
  ramp: { ...growing, work: 1000, burst: 50 },
  "cold ramp": { ...growing, idle: 0, work: 1000, burst: 50 },
  step: { ...growing, work: 4, rate: 4, duration: 2000 },
  refused: { ...limited, before: (server) => (server.limit = 5) },
  "black hole": { ...limited, before: (server) => Object.assign(server, { limit: 5, hangs: true }) },
  restart: {
    ...limited,
    duration: 5000,
    timeout: 5000,
    async during(server) {
      await sleep(500);
      server.limit = 0;
      server.killAll();
      await sleep(2000);
      server.limit = Infinity;
    },
  },
  failover: {
    ...{ capacity: 10, idle: 10, connect: 50, work: 1, burst: 1, checkTimeout: 1000 },
    before: (server) => server.open.forEach((connection) => (connection.isSilent = true)),
  },
  overload: { capacity: 10, idle: 10, connect: 10, work: 10, rate: 2, duration: 5000, timeout: 1000, shed },
  "cold burst": { capacity: 10, idle: 0, connect: 300, work: 10, burst: 60, shed },
};

/** The spike and the step at other sizes and speeds. A tenth of the slots, and at least one, start open. */
export const sweep = [5, 50, 500].flatMap((capacity) =>
  [5, 50, 500].flatMap((connect) =>
    [2, 20, 200].flatMap((work) => {
      const base = { capacity, connect, work, idle: Math.ceil(capacity / 10) };
      const duration = 3 * connect + 10 * work;
      return [
        { shape: "spike", ...base, burst: capacity },
        { shape: "step", ...base, rate: (0.4 * capacity) / work, duration },
      ];
    }),
  ),
);
