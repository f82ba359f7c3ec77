// Compiled against the installed package, and never run.
import { createPool, KeyedPool, Numbered, type PoolError, ResourcePool, RoundRobin } from "pools-ts";
import * as pools from "pools-ts/go";
import { statsHandler } from "pools-ts/health";
import { FixedPool, OverflowPool } from "pools-ts/patterns";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): {
  is<Wanted>(...same: Same<Actual, Wanted> extends true ? [] : [never]): void;
};

interface Connection {
  close(): void;
  query(): Promise<number>;
}
interface Client {
  end(): Promise<void>;
}
declare function connect(options?: { signal?: AbortSignal }): Promise<Connection>;
declare function openClient(): Promise<Client>;

declare function openShard(shard: number): Promise<Client>;

export async function native() {
  await using pool = new ResourcePool(({ signal }) => connect({ signal }), {
    capacity: 1,
    validate: (it) => it.query(),
  });
  typeOf(await pool.get()).is<Connection>();
  typeOf(await pool.tryGet()).is<Connection | null>();
  typeOf(await pool.use((it) => it.query())).is<number>();
  using lease = await pool.lease();
  typeOf(lease.resource).is<Connection>();
  pool.on("timeout", (error) => typeOf(error).is<PoolError>());
  pool.on("destroy", (resource, reason) => reason === "idle" && typeOf(resource).is<Connection>());

  typeOf(await new ResourcePool(openClient, { capacity: 1, close: (it) => it.end() }).get()).is<Client>();
  new ResourcePool(() => ({ [Symbol.dispose]() {} }), { capacity: 1 });
  new ResourcePool(async () => ({ async [Symbol.asyncDispose]() {} }), { capacity: 1 });
  new RoundRobin<Client>(1, 0, { close: (it) => it.end() });
  new RoundRobin<Connection>(1);
  const literal = async () => ({ name: "a", close() {} });
  typeOf((await new ResourcePool(literal, { capacity: 1 }).get()).name).is<string>();
  typeOf((await new OverflowPool(async () => ({ id: 1, close() {} }), { size: 1 }).get()).id).is<number>();
  const wrap = <T extends Connection>(factory: () => Promise<T>) =>
    new ResourcePool(factory, { capacity: 1 });
  typeOf(wrap(connect)).is<ResourcePool<Connection>>();
  typeOf(new FixedPool(["a"] as string[]).tryGet()).is<string | null>();

  // @ts-expect-error: there is no way to close a Client
  new ResourcePool(openClient, { capacity: 1 });
  // @ts-expect-error: the same in a RoundRobin
  new RoundRobin<Client>(1);
  // @ts-expect-error: the same in an OverflowPool
  new OverflowPool(openClient, { size: 1 });
  // @ts-expect-error: a misspelt option
  new ResourcePool(connect, { capacity: 1, idleTimeoutMillis: 5 });
  // @ts-expect-error: no such event
  pool.on("acquire", () => {});
  // @ts-expect-error: a getter
  pool.capacity = 2;
  // @ts-expect-error: an id is a number or a bigint
  new Numbered().put("1");
  // @ts-expect-error: null cannot be lent
  new FixedPool([null]);
}

export async function withDefaults() {
  typeOf(createPool(connect)).is<ResourcePool<Connection>>();
  typeOf(await createPool(openClient, { close: (it) => it.end() }).get()).is<Client>();
  typeOf((await createPool(async () => ({ id: 1, close() {} })).get()).id).is<number>();
  new FixedPool([8001, 8002]).add(8003);

  const keyed = new KeyedPool((_: string, { signal }) => connect({ signal }), {
    rekey: (it, to) => typeOf([it, to] as const).is<readonly [Connection, string]>(),
  });
  typeOf(keyed).is<KeyedPool<string, Connection>>();
  keyed.on("destroy", (_resource, _reason, key) => typeOf(key).is<string>());
  new KeyedPool(openShard, { close: (it) => it.end() });

  // @ts-expect-error: there is no way to close a Client
  createPool(openClient);
  // @ts-expect-error: the same in a KeyedPool
  new KeyedPool(openShard);
  // @ts-expect-error: the wrong kind of key
  keyed.get(1);
}

export async function go(dial: () => Promise<{ Close(): void; Ping(): void }>) {
  const pool = pools.NewResourcePool(async () => [await dial(), null], 5, 10, 30 * pools.Second);
  const [connection, err] = await pool.Get();
  // @ts-expect-error: it may be null until the error has been tested
  connection.Ping();
  if (err !== null) return typeOf(connection).is<null>();
  connection.Ping();
  statsHandler({ db: pool.native });
  statsHandler({ db: pool });
  // @ts-expect-error: a resource has no statistics
  statsHandler({ db: connection });
}

export async function goWithContext(dial: () => Promise<pools.Result<{ Close(): void }>>) {
  const pool = pools.NewResourcePool(dial, 1, 1, pools.Minute, { vitess: 3, name: "redis" });
  const [ctx, cancel] = pools.context.WithTimeout(pools.context.TODO(), pools.Second);
  await pool.Get(ctx).finally(cancel);
  // @ts-expect-error: there is no such form
  pools.NewResourcePool(dial, 1, 1, 0, { vitess: 4 });
  // @ts-expect-error: only four arguments take a version
  pools.NewResourcePool(dial, 1, 1, 0, 0, { vitess: 2 });
  // @ts-expect-error: a context needs a parent
  pools.context.WithTimeout(pools.Second);
}

interface Conn {
  Close(): void;
  Ping(): string;
}
declare function dialConn(): Promise<pools.Result<Conn>>;

export async function factoriesThatCanFail() {
  const early = pools.NewResourcePool(
    async () => {
      const [conn, err] = await dialConn();
      if (err !== null) return [null, err];
      return [conn, null];
    },
    1,
    1,
    0,
  );
  const passedOn = pools.NewResourcePool(
    async () => {
      const [conn, err] = await dialConn();
      return [conn, err];
    },
    1,
    1,
    0,
    0,
    (start, waited) => start.getTime() + waited,
    () => [false, null],
    0,
  );
  const typed = pools.NewResourcePool(dialConn, 1, 1, 0, { getTimeout: pools.Second });
  typeOf(await early.Get()).is<pools.Result<Conn>>();
  typeOf(await passedOn.Get()).is<pools.Result<Conn>>();
  typeOf(await typed.Get()).is<pools.Result<Conn>>();
  const kept: pools.IResourcePool<Conn> = typed;
  statsHandler({ kept, calls: pools.NewRPCPool(1, 0, null), own: { StatsJSON: () => "{}" } });
  // @ts-expect-error: no Vitess had this signature
  pools.NewResourcePool(dialConn, 1, 1, 0, null, null);
  const dial = async () => ({ Close() {}, Ping() {} });
  const make = async () => [await dial(), null] as const;
  type Dialled = Awaited<ReturnType<typeof dial>>;
  const forms = [
    pools.NewResourcePool(async () => [await dial(), null], 1, 1, 0, 0),
    pools.NewResourcePool(async () => [await dial(), null], 1, 1, 0, 2, null),
    pools.NewResourcePool(async () => [await dial(), null], 1, 1, 0, 2, null, null, 0),
    pools.NewResourcePool(async () => [await dial(), null], 1, 1, 0, null, null, 0),
    pools.NewResourcePool(make, 1, 1, 0, 0, { validate: (it) => typeOf(it).is<Dialled>() }),
    pools.NewResourcePool(make, 1, 1, 0, 0, (_, waited) => waited / pools.Second, { name: "db" }),
    pools.NewResourcePool(make, 1, 1, 0, null, () => [false, null], pools.Second, { name: "db" }),
    pools.NewResourcePool(make, 1, 1, 0, pools.Hour, null, null, 0, {
      validate: (it) => typeOf(it).is<Dialled>(),
    }),
  ];
  typeOf(forms).is<pools.ResourcePool<Dialled>[]>();
}
