// The time for one loan, out and back.
import { contenders } from "../contenders.js";
import { steady } from "../steady.js";

const work = () => {};
const asyncWork = async () => {};

const styles = {
  "get and put":
    ({ get, put }) =>
    async (more) => {
      while (more()) put(await get());
    },
  "get({ timeout })":
    ({ pool }) =>
    async (more) => {
      while (more()) pool.put(await pool.get({ timeout: 30_000 }));
    },
  "use()":
    ({ pool }) =>
    async (more) => {
      while (more()) await pool.use(work);
    },
  "use(), async work":
    ({ pool }) =>
    async (more) => {
      while (more()) await pool.use(asyncWork);
    },
  "lease()":
    ({ pool }) =>
    async (more) => {
      while (more()) (await pool.lease()).release();
    },
  "pools-ts/go":
    ({ pool }) =>
    async (more) => {
      while (more()) {
        const [resource, err] = await pool.Get();
        if (err !== null) throw err;
        pool.Put(resource);
      }
    },
  async instrumented(contender) {
    const { MeterProvider, MetricReader } = await import("@opentelemetry/sdk-metrics");
    const { instrument } = await import("pools-ts/otel");
    // Without a reader the SDK would drop each measurement instead of aggregating it.
    const meter = new MeterProvider({ readers: [new MetricReader()] }).getMeter("bench");
    instrument(contender.pool, { name: "bench", meter });
    return styles["get and put"](contender);
  },
};

export async function measure({ pool, capacity, callers, timeout = 0, keys, style = "get and put" }) {
  return steady(callers, await styles[style](await contenders[pool](capacity, timeout, keys)));
}
