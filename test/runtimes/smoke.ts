// One suite for every runtime. It prints "passed", and leaves a pool unclosed: the process must still end.
import { createPool, IDPool, KeyedPool, Numbered, ResourcePool, RoundRobin } from "pools-ts";
import * as pools from "pools-ts/go";
import { readyResponse, statsResponse } from "pools-ts/health";
import { FixedPool, ObjectPool, OverflowPool, Runner, WorkPool } from "pools-ts/patterns";

function same(what, actual, expected) {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (got !== wanted) throw new Error(`${what}: got ${got}, not ${wanted}`);
}

const failure = (promise) =>
  promise.then(
    () => "no failure",
    (error) => error.code ?? error,
  );

let open = 0;
const connect = async () => ({ id: ++open, close: () => void open-- });

{
  await using pool = new ResourcePool(connect, { capacity: 1, idleTimeout: 10 });
  const expired = new Promise((resolve) => pool.once("destroy", (_, reason) => resolve(reason)));
  {
    await using lease = await pool.lease();
    const controller = new AbortController();
    const aborted = failure(pool.get({ signal: controller.signal }));
    controller.abort("gone");
    same("abort", await aborted, "gone");
    same("timeout", await failure(pool.get({ timeout: 10 })), "POOL_TIMEOUT");
    same("lease", lease.resource.id, 1);
  }
  // Housekeeping does not keep a process alive, so something else must.
  const alive = setInterval(() => {}, 1000);
  same("idle expiry", await expired, "idle");
  clearInterval(alive);

  await pool.get();
  const waiting = pool.use(({ id }) => id);
  open--;
  pool.put(null);
  same("a waiter's create", await waiting, 1);
  same("health", (await statsResponse({ pool }).json()).pool.WaitCount, 1);
}
{
  await using roundRobin = new RoundRobin(1);
  roundRobin.open(connect);
  roundRobin.put(await roundRobin.get());
  await using overflow = new OverflowPool(connect, { size: 1 });
  same("OverflowPool", await overflow.use(({ id }) => id), 2);
}
{
  await using pool = createPool(connect, { capacity: 1 });
  same("readiness", (await readyResponse({ pool })).status, 200);
  same("createPool", await Promise.all([1, 2].map(() => pool.use(({ id }) => id))), [1, 1]);
  await using keyed = new KeyedPool(async (key) => ({ ...(await connect()), key }), { capacity: 1 });
  same("KeyedPool", await Promise.all(["a", "b"].map((key) => keyed.use(key, (it) => it.key))), ["a", "b"]);
}
same("resources open after await using", open, 0);

const numbered = new Numbered();
numbered.register(2n ** 60n, new IDPool().get());
same("Numbered and IDPool", numbered.getIdle(0, "sweep"), [1]);

const ported = pools.NewResourcePool(() => [{ Close() {} }, null], 1, 1, pools.Second);
await ported.Close();
same("pools-ts/go", (await ported.Get())[1] === pools.CLOSED_ERR, true);

same("FixedPool in a WorkPool", await new WorkPool(1).run(() => new FixedPool(["a"]).get()), "a");
const objects = new ObjectPool(() => []);
objects.put(["kept"]);
same("ObjectPool", objects.get(), ["kept"]);
const runner = new Runner({ timeout: 20 });
runner.add(
  () => {},
  () => new Promise(() => {}),
);
same("Runner", await failure(runner.start()), "RUNNER_TIMEOUT");

const unclosed = new ResourcePool(connect, { capacity: 2, minIdle: 1, idleTimeout: 1e6, leakThreshold: 1e6 });
await unclosed.warm();
await unclosed.get({ timeout: 1e6 });
console.log("passed");
