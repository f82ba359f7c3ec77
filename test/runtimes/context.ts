// Runtimes carry AsyncLocalStorage through promises in different ways.
import { AsyncLocalStorage } from "node:async_hooks";
import { ResourcePool } from "pools-ts";

const storage = new AsyncLocalStorage();
const pool = new ResourcePool(() => ({ madeFor: storage.getStore(), close() {} }), { capacity: 1 });
await pool.get();
const waiting = storage.run("waiter", () => pool.use(({ madeFor }) => `${madeFor} ${storage.getStore()}`));
storage.run("returner", () => pool.put(null));
console.log(await waiting);
