// Each pool behind the same two calls. Ours have their defaults, but for what a scenario names. A peer gets
// every setting that it has for the scenario: a check, a timeout on connects, and retries.
import "./clock.js";
import { load } from "../build.js";

const { EventEmitter } = await import("node:events");
const { createPool, ResourcePool } = await load();
const generic = (await import("generic-pool")).default;
const tarn = (await import("tarn")).default;
const sequelize = (await import("sequelize-pool")).default;
const lightning = await import("lightning-pool");
const pg = (await import("pg")).default;

const CREATE_TIMEOUT = 10_000;
const IDLE = 60_000;

/** For the peers, which have no timeout on a check, and most of which have none on a connect. */
function within(ms, pending) {
  if (!(pending instanceof Promise)) return pending;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error("timed out")), ms);
    pending.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

function hooks(server, checkTimeout = 5000, createTimeout = CREATE_TIMEOUT) {
  return {
    create: () => within(createTimeout, server.connect()),
    destroy: server.close,
    validate: async (connection) =>
      Promise.resolve(within(checkTimeout, server.check(connection))).catch(() => false),
  };
}

function ours(make) {
  return (server, { capacity, timeout, checkTimeout, shed, retryCreate, minIdle, advice }) => {
    const options = { capacity, getTimeout: timeout, checkTimeout, shed, retryCreate, minIdle, ...advice };
    const pool = make(() => server.connect(), { ...options, close: server.close, validate: server.check });
    return { get: (options) => pool.get(options), put: (connection) => pool.put(connection) };
  };
}

const acquiring = (pool) => ({ get: () => pool.acquire(), put: (connection) => pool.release(connection) });

export const pools = {
  createPool: ours(createPool),

  "new ResourcePool": ours((factory, options) => new ResourcePool(factory, { ...options, reuse: "lifo" })),

  "generic-pool": (server, { capacity, timeout, checkTimeout }) =>
    acquiring(
      generic.createPool(hooks(server, checkTimeout), {
        max: capacity,
        acquireTimeoutMillis: timeout,
        testOnBorrow: true,
      }),
    ),

  tarn(server, { capacity, timeout, checkTimeout, createTimeout, retryInterval = 200 }) {
    const pool = new tarn.Pool({
      ...hooks(server, checkTimeout, createTimeout),
      ...{ min: 0, max: capacity, acquireTimeoutMillis: timeout, idleTimeoutMillis: IDLE },
      ...{ propagateCreateError: false, createRetryIntervalMillis: retryInterval },
      // Its default of a second would only make the hours of a sparse world slow to play.
      reapIntervalMillis: IDLE / 10,
    });
    return { get: () => pool.acquire().promise, put: (connection) => pool.release(connection) };
  },

  "sequelize-pool": (server, { capacity, timeout }) =>
    acquiring(
      new sequelize.Pool({
        ...hooks(server),
        validate: (connection) => connection.isAlive,
        ...{ min: 0, max: capacity, acquireTimeoutMillis: timeout, idleTimeoutMillis: IDLE },
      }),
    ),

  "lightning-pool"(server, { capacity, timeout, checkTimeout, retryInterval = 200 }) {
    const { create, destroy, validate } = hooks(server, checkTimeout);
    const refuseDead = async (connection) => {
      if (!(await validate(connection))) throw new Error("dead");
    };
    const options = { max: capacity, maxQueue: 1e7, acquireTimeoutMillis: timeout, idleTimeoutMillis: IDLE };
    const retries = {
      acquireMaxRetries: Math.ceil(timeout / retryInterval),
      acquireRetryWait: retryInterval,
    };
    return acquiring(
      new lightning.Pool({ create, destroy, validate: refuseDead }, { ...options, ...retries }),
    );
  },

  "pg-pool"(server, { capacity, timeout }) {
    class Client extends EventEmitter {
      _queryable = true;
      connection = { stream: { destroy: () => this.fail(new Error("destroyed")) } };
      connect(done) {
        this.fail = done;
        server.connect().then((link) => {
          this.link = link;
          link.onDeath = () => {
            this._queryable = false;
            if (this.listenerCount("error") > 0) this.emit("error", new Error("died"));
          };
          done();
        }, done);
      }
      end(done) {
        server.close(this.link).then(done);
      }
      get isAlive() {
        return this.link.isAlive;
      }
    }
    const pool = new pg.Pool({
      Client,
      max: capacity,
      connectionTimeoutMillis: timeout,
      idleTimeoutMillis: IDLE,
    });
    pool.on("error", () => {});
    return { get: () => pool.connect(), put: (client) => client.release() };
  },
};

/** These two cannot wait for a check. */
export const WITHOUT_CHECKS = ["sequelize-pool", "pg-pool"];
