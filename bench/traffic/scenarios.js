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

const darkAfterDeath = async (server) => {
  await sleep(500);
  server.fate = () => "hang";
  server.killAll();
  await sleep(3000);
  server.fate = () => undefined;
};
const everyThirdHangs = (server) => (server.fate = () => (server.connects % 3 === 1 ? "hang" : undefined));
const twiceTheLoad = scenarios.overload;

/** What a pool that counts on every create and every loan to come back in the usual time gets wrong. */
export const troubles = {
  "one slow connect": {
    ...{ capacity: 50, idle: 1, connect: 30, work: 1000, burst: 20 },
    prepare: (server) => (server.fate = () => (server.open.size === 0 ? 9000 : undefined)),
  },
  "dead address, cold": {
    ...{ capacity: 10, idle: 0, connect: 20, work: 1, burst: 1, before: everyThirdHangs },
    // The peers always retry. Without this, a pool that has never connected gives its caller the timeout.
    retryCreate: () => true,
  },
  "dead address": {
    ...{ capacity: 10, idle: 1, connect: 20, work: 1, burst: 1 },
    before: (server) => [server.killAll(), everyThirdHangs(server)],
  },
  "dark, light load": {
    capacity: 10,
    idle: 5,
    connect: 20,
    work: 5,
    rate: 0.02,
    duration: 5000,
    during: darkAfterDeath,
  },
  "dark, heavy load": { ...limited, duration: 5000, during: darkAfterDeath },
  flapping: {
    ...{ capacity: 10, idle: 5, connect: 10, work: 5, rate: 0.06, duration: 20_000, timeout: 3000 },
    async during(server) {
      for (;;) {
        await sleep(500);
        server.limit = 0;
        server.killAll();
        await sleep(1500);
        server.limit = Infinity;
      }
    },
  },
  "fan-out": { ...growing, work: 10, burst: 50, every: 1000, rounds: 12, countFrom: 8000 },
  "overload, refused": { ...twiceTheLoad, capacity: 20, before: (server) => (server.limit = 10) },
  "overload, black hole": {
    ...twiceTheLoad,
    capacity: 20,
    before: (server) => Object.assign(server, { limit: 10, hangs: true }),
  },
  "overload, urgent": { ...twiceTheLoad, capacity: 4, idle: 4, rate: 0.8, urgent: 0.1 },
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
