// The same world around a KeyedPool, which has more keys than room.
import { KeyedPool } from "../../../src/index.js";
import { pick } from "../../support/property.js";
import { World } from "./world.js";

const KEYS = ["a", "b", "c", 4, 5, null];

/** The world's checks expect an option that was not drawn to be off, so the defaults are turned off. */
const OFF = {
  getTimeout: 0,
  createTimeout: 0,
  checkTimeout: 0,
  closeTimeout: 0,
  idleTimeout: 0,
  maxLifetime: 0,
  maxFailures: 0,
};

export class KeyedWorld extends World {
  /** For each key, the number of the latest `refresh` that covered it. */
  refreshed = new Map();

  makePool() {
    const { capacity, capacityPerKey = capacity, rekey } = this.options;
    this.options.capacityPerKey = Math.min(capacity, capacityPerKey);
    this.options.rekey = rekey && ((connection, to, from) => this.rekey(connection, to, from));
    const drawn = Object.entries(this.options).filter(([, value]) => value !== undefined);
    this.options.creation = "background";
    return new KeyedPool((key, { signal }) => this.create(signal, key), {
      ...OFF,
      ...Object.fromEntries(drawn),
    });
  }

  /** Half of the calls are for two keys, so that those have queues. */
  keyArguments(n) {
    return [pick(KEYS.slice(0, (n >> 14) % 2 ? 2 : KEYS.length), n >> 15)];
  }

  queues() {
    return KEYS.map((key) => this.pool.stats(key));
  }

  rekey(connection, to, from) {
    this.require(connection.key === from && to !== from, "converted from the wrong key");
    this.require(!this.isOutdated(connection), "converted after a refresh");
    Object.assign(connection, { key: to, refreshes: this.refreshes });
    this.checkServer();
    this.bounds.closeBegan();
    return this.hook("rekey", connection);
  }

  refresh(n) {
    const keys = n % 2 ? this.keyArguments(n) : [];
    this.refreshes++;
    for (const key of n % 2 ? keys : KEYS) this.refreshed.set(key, this.refreshes);
    this.pool.refresh(...keys);
  }

  isOutdated({ key, refreshes }) {
    return refreshes < (this.refreshed.get(key) ?? 0);
  }

  checkServer() {
    super.checkServer();
    const { open } = this;
    const isWithin = (key) => open.filter((it) => it.key === key).length <= this.options.capacityPerKey;
    this.require(KEYS.every(isWithin), "the server sees more than capacityPerKey");
  }
}
