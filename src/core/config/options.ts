import type { WaitOptions } from "../../internal/wait-options.js";

/**
 * The settings of a {@link ResourcePool}. Durations are milliseconds, and 0 means none. With only
 * `capacity`, `maxCap` and `idleTimeout` set, the pool behaves as the Go original does. Where the
 * defaults of the pools differ, each is given; "pg" is the `pool` key of `pools-ts/pg`. That of `pools-ts/mysql2` has
 * the defaults of `new ResourcePool`, except for `reuse` ("lifo"), `checkTimeout` (5,000) and what mysql2's own keys set.
 *
 * @group ResourcePool
 */
export interface ResourcePoolOptions<T> {
  /** The number of slots, from 1 to `maxCap`. Go: the `capacity` argument. */
  capacity: number;
  /**
   * The most that `setCapacity` may ask for, up to 2^20. It costs no memory. Go: the `maxCap` argument.
   *
   * @defaultValue `capacity`
   */
  maxCap?: number | undefined;
  /**
   * Milliseconds a resource may sit idle before it is closed. Go: the `idleTimeout` argument.
   *
   * @defaultValue 0 in `new ResourcePool`; 60,000 in `createPool` and `KeyedPool`; `idleTimeoutMillis` in pg
   */
  idleTimeout?: number | undefined;
  /**
   * Closes one resource, such as `(client) => client.end()`. Without it, the resource must be {@link Closable}.
   *
   * @defaultValue none
   */
  close?: ((resource: T) => unknown) | undefined;
  /**
   * Ends a resource that is busy or will not close, as with MySQL's `KILL` or a SIGKILL. It runs in place of the close
   * of a revoked loan, and once after a close that throws or outlives `closeTimeout`. It has a `closeTimeout` of its
   * own, during which the slot stays taken, and its failure is a `destroyError`.
   *
   * @defaultValue none
   */
  kill?: ((resource: T) => unknown) | undefined;
  /**
   * `"fifo"` takes the slots in turn, so the pool fills to capacity and spreads the load. `"lifo"` lends
   * the most recently used resource and creates only when none is idle, so with `idleTimeout` the pool
   * shrinks after a burst.
   *
   * @defaultValue "fifo" in `new ResourcePool`; "lifo" in `createPool`, `KeyedPool` and pg
   */
  reuse?: "fifo" | "lifo" | undefined;
  /**
   * The default `timeout` of `get`, `use` and `lease`, in milliseconds. It covers queueing, checking and
   * creating.
   *
   * @defaultValue 0 in `new ResourcePool`; 30,000 in `createPool` and `KeyedPool`; `connectionTimeoutMillis` in pg
   */
  getTimeout?: number | undefined;
  /**
   * Milliseconds the factory may take. Then its signal aborts, its caller gets `POOL_CREATE_TIMEOUT` and
   * the slot is freed. A resource that arrives later is closed.
   *
   * @defaultValue 0 in `new ResourcePool` and pg; 10,000 in `createPool` and `KeyedPool`
   */
  createTimeout?: number | undefined;
  /**
   * Milliseconds that `validate` or `reset` may take before the resource is closed.
   *
   * @defaultValue 0 in `new ResourcePool`; 5,000 in `createPool`, `KeyedPool` and pg
   */
  checkTimeout?: number | undefined;
  /**
   * Milliseconds that closing a resource may take. Then `destroyError` fires and the slot is freed.
   *
   * @defaultValue 0 in `new ResourcePool`; 5,000 in `createPool`, `KeyedPool` and pg
   */
  closeTimeout?: number | undefined;
  /**
   * How many callers may queue. The next one gets `POOL_QUEUE_FULL`; 0 allows no waiter. With background
   * creation, one more caller may queue for each slot that has no resource yet.
   *
   * @defaultValue Infinity
   */
  maxWaiters?: number | undefined;
  /**
   * Runs before lending a resource that was not created just now. `false`, a throw or `checkTimeout`
   * replaces the resource, unseen by the caller. Any other result passes.
   *
   * @defaultValue none
   */
  validate?: ((resource: T, context: ValidateContext) => unknown) | undefined;
  /**
   * Runs after `put`, before anyone else gets the resource. A throw or `checkTimeout` closes it. It is
   * skipped for a resource that is about to be closed anyway.
   *
   * @defaultValue none
   */
  reset?: ((resource: T) => unknown) | undefined;
  /**
   * Runs `validate` in the background on a resource that has sat idle this many milliseconds, and again
   * at that interval. Passing does not restart its `idleTimeout`. Needs `validate`.
   *
   * @defaultValue 0
   */
  keepAlive?: number | undefined;
  /**
   * How many resources to keep idle, from construction on and within capacity. They are lent before more
   * are created. When one of them reaches `idleTimeout`, it is closed and replaced. With background creation
   * it is kept instead.
   *
   * @defaultValue 0
   */
  minIdle?: number | undefined;
  /**
   * The age in milliseconds at which a resource is retired. A lent one is retired when it comes back.
   *
   * @defaultValue 0 in `new ResourcePool`; 1,800,000 in `createPool` and `KeyedPool`; `maxLifetimeSeconds` in pg
   */
  maxLifetime?: number | undefined;
  /**
   * Shortens each resource's lifetime by a random 0 to this many milliseconds, so that they do not all
   * retire together. It cannot be more than `maxLifetime`. A `maxLifetime` that is set in
   * pg's `pool` key gets the jitter of `createPool`.
   *
   * @defaultValue 0 in `new ResourcePool` and pg; 10% of the lifetime in `createPool` and `KeyedPool`
   */
  lifetimeJitter?: number | undefined;
  /**
   * The number of loans, 1 or more, after which a resource is retired.
   *
   * @defaultValue Infinity in `new ResourcePool`, `createPool` and `KeyedPool`; `maxUses` in pg
   */
  maxUses?: number | undefined;
  /**
   * Milliseconds after which a loan is revoked: the pool closes the resource, `use` rejects with `POOL_LOAN_TIMEOUT`
   * and a lease's `signal` aborts. The wait for the resource is not counted, and `renew` restarts the count.
   *
   * Give back a broken resource with `discard`. `put(null)` and a replacement name no loan, so after a revocation the
   * pool must guess whose they are, and wrong guesses take it over its capacity.
   *
   * @defaultValue 0
   */
  loanTimeout?: number | undefined;
  /**
   * Retires a resource once this many `use` calls in a row have thrown on it, so that a dead one cannot take all the
   * traffic. 0 for no limit, which is also the default wherever `maxLifetime` is 0 or `Infinity`. In pg it counts
   * only calls of `native.use`.
   *
   * @defaultValue 0 in `new ResourcePool` and pg; 3 in `createPool` and `KeyedPool`
   */
  maxFailures?: number | undefined;
  /**
   * How many factories, 1 or more, may run at once. Other callers queue, and take whichever comes first:
   * a returned resource or their turn to create.
   *
   * @defaultValue Infinity
   */
  maxConcurrentCreates?: number | undefined;
  /**
   * Pauses between creates while the factory is failing. Callers queue meanwhile. Background creation always
   * backs off. So do the refills of `minIdle`, from 100 ms to 10 s if this is not set.
   *
   * In pg it pauses only the retries of a failure that is hidden from its caller. With a `connectionTimeoutMillis`, the
   * pause there grows to a quarter of that, and to a second at most.
   *
   * @defaultValue none in `new ResourcePool`; 50 to 1,000 in `createPool` and `KeyedPool`; 5 to 100 in pg
   */
  createBackoff?: Backoff | undefined;
  /**
   * Emits `leak`, once, for a loan older than this many milliseconds. Each `get` then captures a stack
   * trace, which takes a few microseconds.
   *
   * @defaultValue 0
   */
  leakThreshold?: number | undefined;
  /**
   * Names the pool in its errors and in `console.log`, and is the default name of its metrics.
   *
   * @defaultValue none
   */
  name?: string | undefined;
  /**
   * With `"caller"`, as in Go, a caller who finds an empty slot runs the factory, waits for that very
   * resource and fails if it fails. With `"background"` the pool creates what its queue needs, and each
   * caller takes the first resource to arrive, returned or new.
   *
   * @defaultValue "caller" in `new ResourcePool` and pg; "background" in `createPool`
   */
  creation?: "caller" | "background" | undefined;
  /**
   * Decides whether callers wait out a failed create. Return `true` to try again while they wait. Return `false`, or
   * throw, to fail them with the factory's error.
   *
   * It applies only with background creation, and only while the pool has no resource. Callers are failed once no create
   * is left running. Without this option, the pool tries again if the factory has ever succeeded, and also after
   * its first timeout.
   *
   * @defaultValue none
   */
  retryCreate?: ((error: unknown) => boolean) | undefined;
  /**
   * `idleTimeout` closes nothing while the pool has no more than this many resources, lent or idle. Unlike
   * `minIdle`, it creates none.
   *
   * @defaultValue 0 in `new ResourcePool`, `createPool` and `KeyedPool`; `min` in pg
   */
  minSize?: number | undefined;
  /**
   * Under lasting overload, rejects waiters early with `POOL_OVERLOADED`, so that the rest wait little.
   *
   * @defaultValue none
   */
  shed?: Shed | undefined;
  /**
   * The keys of `statsJSON()`: the original's six, or the eleven of later Vitess.
   *
   * @defaultValue "original"
   */
  statsFormat?: "original" | "extended" | undefined;
}

/**
 * The options of {@link createPool}: those of a `ResourcePool`, with none required.
 *
 * @group ResourcePool
 */
export interface CreatePoolOptions<T> extends Omit<ResourcePoolOptions<T>, "capacity"> {
  /**
   * The number of slots, from 1 to `maxCap`.
   *
   * @defaultValue 10 in `createPool`; `max` in pg
   */
  capacity?: number | undefined;
}

/**
 * When to turn waiters away. A 0 in either field turns the option off.
 *
 * The pool is overloaded once callers have queued for `interval` without a break, and it is at capacity or its creates
 * fail or hang. Time does not count while the pool grows, or has a create running for each waiter.
 *
 * From then until the queue is empty, a caller who has waited `target` is rejected, lowest priority first. A caller
 * whose priority is higher than that of others in the queue may wait `interval` instead.
 *
 * @group ResourcePool
 */
export interface Shed {
  /** The milliseconds that a caller may wait while the pool is overloaded. */
  target: number;
  /** The milliseconds for which a queue must last to count as overload. */
  interval: number;
}

/**
 * The pause between failed creates, which grows with each failure in a row. With `creation: "caller"` it doubles. With
 * background creation it grows by a quarter, or by an eighth while the pool has no resource. The pool waits a random
 * 50% to 100% of it.
 *
 * @group ResourcePool
 */
export interface Backoff {
  /** The first pause, in milliseconds. 0 turns the option off, except with background creation. */
  initial: number;
  /** The longest pause, in milliseconds: at least `initial`, or 0 for no limit. */
  max: number;
}

/**
 * What `validate` is told about a resource.
 *
 * @group ResourcePool
 */
export interface ValidateContext {
  /** Milliseconds since the resource was last put back, or created if it has never been lent. */
  readonly idleTime: number;
  /** How many `use` calls in a row have thrown on the resource. Any other end of a loan sets it back to 0. */
  readonly failures: number;
}

/**
 * The options of `get`, `use` and `lease`.
 *
 * @group ResourcePool
 */
export interface GetOptions extends WaitOptions {
  /**
   * Any finite number. Higher priorities are served first, and equal ones in order of arrival.
   *
   * @defaultValue 0
   */
  priority?: number | undefined;
  /**
   * Names the loan in `loans()`, `leak` events and errors. It never reaches an endpoint or a metric.
   *
   * @defaultValue none
   */
  label?: string | undefined;
  /**
   * Milliseconds after which this loan is revoked; 0 means never.
   *
   * @defaultValue the pool's `loanTimeout`
   */
  loanTimeout?: number | undefined;
  /**
   * Revokes this loan when it aborts, with its reason, so that a request which is gone stops its work. Before the loan
   * it ends the wait, as `signal` does. After the loan it does nothing.
   *
   * @defaultValue none
   */
  loanSignal?: AbortSignal | undefined;
}

/**
 * The options of `evict`.
 *
 * @group ResourcePool
 */
export interface EvictOptions {
  /**
   * Revokes the resource's loan, if it is lent, with `POOL_LOAN_EVICTED`.
   *
   * @defaultValue `false`
   */
  force?: boolean | undefined;
}

/**
 * The options of `close`.
 *
 * @group ResourcePool
 */
export interface CloseOptions extends WaitOptions {
  /**
   * Revokes every loan with `POOL_CLOSED` when `timeout` or `signal` ends the wait. Without either, it does so at once.
   * `close` then resolves once every resource is closed.
   *
   * @defaultValue `false`
   */
  force?: boolean | undefined;
}
