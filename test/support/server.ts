import { createPool, ResourcePool } from "../../src/index.js";
import { advance, deferred, settle, sleep } from "./async.js";

/** Stands in for a database. Connections are numbered from 1, in the order that their factories began. */
export class Server {
  /** One for each run of the factory. */
  signals = [];
  closed = [];
  /** While set, the factory rejects with it. */
  failure = undefined;
  /** While set, creates and closes wait for `finishCreate` and `finishClose`. */
  slowCreate = false;
  slowClose = false;
  #creating = new Map();
  #closing = new Map();

  get creates() {
    return this.signals.length;
  }

  factory = async ({ signal }) => {
    const id = this.signals.push(signal);
    if (this.slowCreate) await this.#hold(this.#creating, id);
    else if (this.failure !== undefined) throw this.failure;
    return this.connection(id);
  };

  connection(id) {
    const close = () => {
      this.closed.push(id);
      return this.slowClose ? this.#hold(this.#closing, id) : undefined;
    };
    return { id, close };
  }

  finishCreate = (id, error) => this.#finish(this.#creating, id, error);
  finishClose = (id, error) => this.#finish(this.#closing, id, error);

  #hold(pending, id) {
    return pending.set(id, deferred()).get(id).promise;
  }

  #finish(pending, id, error) {
    pending.get(id)[error === undefined ? "resolve" : "reject"](error);
    return settle();
  }
}

/** A `ResourcePool` on a `Server`. `destroyed` lists its `destroy` events, such as "2 idle". */
export function setUp(options, make = (factory, all) => new ResourcePool(factory, all)) {
  const server = new Server();
  const pool = make(server.factory, { capacity: 1, ...options });
  const destroyed = [];
  pool.on("destroy", ({ id }, reason) => destroyed.push(`${id} ${reason}`));
  return { pool, server, destroyed };
}

/** The same from `createPool`, whose creates take `createTime` ms on fake timers, with `idle` resources open. */
export async function setUpBackground({ idle = 0, createTime = 100, ...options } = {}) {
  const slowly = (factory) => (context) => {
    const made = factory(context);
    made.catch(() => {});
    return sleep(createTime).then(() => made);
  };
  const context = setUp({ capacity: 10, ...options }, (factory, all) => createPool(slowly(factory), all));
  if (idle > 0) await Promise.all([fill(context.pool, idle), advance(createTime)]);
  return context;
}

export const borrow = (pool, count) => Promise.all(Array.from({ length: count }, () => pool.get()));

/** Leaves `count` resources idle, in the order of their ids. */
export async function fill(pool, count) {
  const resources = await borrow(pool, count);
  for (const resource of resources) pool.put(resource);
  return resources;
}

export const ids = (resources) => resources.map(({ id }) => id);

export function record(pool, event) {
  const calls = [];
  pool.on(event, (...args) => calls.push(args));
  return calls;
}
