import type { PoolConnection } from "mysql2";
import type { ResourcePool } from "../index.js";
import { BasePromisePool, type Owner } from "./base.js";

/** mysql2's wrapper, with `native` and the one event that mysql2 does not know to pass on. */
export class PromiseDropIn extends BasePromisePool {
  readonly #core: Owner;

  constructor(core: Owner, promise?: PromiseConstructor) {
    super(core, promise);
    this.#core = core;
    passOn("openTransaction", core, this);
  }

  get native(): ResourcePool<PoolConnection> {
    return this.#core.native;
  }
}

/** Programs make a wrapper for each request, so the pool must not hold one that has no listener. */
function passOn(event: string, from: NodeJS.EventEmitter, to: NodeJS.EventEmitter): void {
  const pass = (connection: unknown): boolean => to.emit(event, connection);
  const isUnheard = (name: unknown): boolean => name === event && to.listenerCount(event) === 0;
  to.on("newListener", (name) => isUnheard(name) && from.on(event, pass));
  to.on("removeListener", (name) => isUnheard(name) && from.off(event, pass));
}
