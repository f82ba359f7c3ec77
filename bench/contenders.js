// Each pool behind the same two calls, with idle expiry on. `timeout` is set the way its own docs say.
// Only the pool under test is loaded into a process.
import { load } from "./build.js";

const IDLE = 30_000;

const create = async () => ({ close() {}, Close() {} });
const destroy = async () => {};

export const PEERS = ["lightning-pool", "sequelize-pool", "tarn", "generic-pool"];

export const contenders = {
  /** Its defaults have timeouts and lifetimes on. */
  async createPool(capacity, timeout) {
    const pool = (await load()).createPool(create, {
      capacity,
      getTimeout: timeout || undefined,
    });
    return { pool, get: () => pool.get(), put: (resource) => pool.put(resource) };
  },

  /** Takes its keys in turn, ten of them, beside `keys` in all that each hold an idle resource. */
  async KeyedPool(capacity, _, keys) {
    const { KeyedPool } = await load();
    const pool = new KeyedPool(create, { capacity: keys + capacity });
    for (let key = 0; key < keys; key++) pool.put(await pool.get(key));
    let turn = 0;
    return { pool, get: () => pool.get(turn++ % 10), put: (resource) => pool.put(resource) };
  },

  async "new ResourcePool"(capacity, timeout) {
    const { ResourcePool } = await load();
    const pool = new ResourcePool(create, { capacity, idleTimeout: IDLE, getTimeout: timeout });
    return { pool, get: () => pool.get(), put: (resource) => pool.put(resource) };
  },

  /** The one pool that has no other use for the time at which a loan begins. */
  async "new ResourcePool, no idleTimeout"(capacity) {
    const pool = new (await load()).ResourcePool(create, { capacity });
    return { pool, get: () => pool.get(), put: (resource) => pool.put(resource) };
  },

  async "pools-ts/go"(capacity) {
    const pools = await load("/go");
    const factory = async () => [await create(), null];
    return { pool: pools.NewResourcePool(factory, capacity, capacity, IDLE * pools.Millisecond) };
  },

  async "generic-pool"(max, timeout) {
    const { createPool } = (await import("generic-pool")).default;
    const options = { max, idleTimeoutMillis: IDLE, evictionRunIntervalMillis: 1000 };
    const pool = createPool(
      { create, destroy },
      timeout ? { ...options, acquireTimeoutMillis: timeout } : options,
    );
    return { get: () => pool.acquire(), put: (resource) => pool.release(resource) };
  },

  // tarn and sequelize-pool cannot wait without a timeout: 0 leaves their default in place.
  async tarn(max, timeout) {
    const { Pool } = (await import("tarn")).default;
    const options = { create, destroy, min: 0, max, idleTimeoutMillis: IDLE };
    const pool = new Pool(timeout ? { ...options, acquireTimeoutMillis: timeout } : options);
    return { pool, get: () => pool.acquire().promise, put: (resource) => pool.release(resource) };
  },

  async "sequelize-pool"(max, timeout) {
    const { Pool } = (await import("sequelize-pool")).default;
    const options = { create, destroy, validate: () => true, min: 0, max, idleTimeoutMillis: IDLE };
    const pool = new Pool(timeout ? { ...options, acquireTimeoutMillis: timeout } : options);
    return { get: () => pool.acquire(), put: (resource) => pool.release(resource) };
  },

  async "lightning-pool"(max, timeout) {
    const { Pool } = await import("lightning-pool");
    const pool = new Pool(
      { create, destroy },
      { max, maxQueue: 1e7, idleTimeoutMillis: IDLE, acquireTimeoutMillis: timeout, validation: false },
    );
    return { get: () => pool.acquire(), put: (resource) => pool.release(resource) };
  },
};
