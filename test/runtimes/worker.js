// A Cloudflare Worker that keeps its pools from one request to the next.
import { AsyncLocalStorage } from "node:async_hooks";
import { createPool } from "pools-ts";
import { Pool } from "pools-ts/pg";

const storage = new AsyncLocalStorage();
const newPgPool = () =>
  new Pool({ connectionString: process.env.DATABASE_URL, max: 2, maxUses: 1, connectionTimeoutMillis: 5000 });
const query = async (pool) => (await pool.query("select 'ok' as answer")).rows[0].answer;
const atLoad = newPgPool();
let pgPool, plainPool;

const ROUTES = {
  "/pg-made-at-load": () => query(atLoad),
  "/pg-made-in-a-request": () => query((pgPool ??= newPgPool())),
  "/createPool"() {
    plainPool ??= createPool(async () => ({ madeIn: storage.getStore(), close() {} }), {
      capacity: 2,
      maxUses: 1,
    });
    return plainPool.use(({ madeIn }) => madeIn ?? "none");
  },
};

export default {
  async fetch(request) {
    const { pathname, search } = new URL(request.url);
    return new Response(await storage.run(search, ROUTES[pathname]));
  },
};
