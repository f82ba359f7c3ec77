// A small service that uses three of the pools together, and ends by itself: npm start
import { once } from "node:events";
import { createServer } from "node:http";
import { createPool } from "pools-ts";
import { statsHandler } from "pools-ts/health";
import { dial, startDatabase } from "./database.js";
import { Transactions } from "./transactions.js";

const database = await startDatabase();
const db = createPool(({ signal }) => dial(database.port, signal), {
  capacity: 4,
  maxCap: 8,
  idleTimeout: 30_000,
});
const transactions = new Transactions(db, 1000);

const health = createServer(statsHandler({ db, txs: transactions.active }));
await once(health.listen(0, "127.0.0.1"), "listening");

async function printHealth(when) {
  const response = await fetch(`http://127.0.0.1:${health.address().port}/`);
  console.log(`health ${when}: ${response.status} ${await response.text()}`);
}

async function resize(capacity) {
  await db.setCapacity(capacity);
  await printHealth(`under load, resized to ${capacity}`);
}

async function client(_, name) {
  for (let round = 0; round < 25; round++) {
    if (name === 0 && round === 5) await resize(8);
    if (name === 0 && round === 12) await resize(3);
    await db.use((connection) => connection.execute("select 1"));
    const id = await transactions.begin();
    await transactions.execute(id, "update stock");
    await transactions.commit(id);
  }
}

await printHealth("at the start");
await Promise.all(Array.from({ length: 20 }, client));

const forgotten = await transactions.begin();
await printHealth(`with transaction ${forgotten} left open`);
await transactions.close();
await transactions.commit(forgotten).catch((error) => console.log(`a late commit is told: ${error.message}`));

await db.close();
await printHealth("after the drain");
health.close();
await database.stop();

const { statements, mostOpen, open } = database.seen;
console.log(`the server ran ${statements} statements on at most ${mostOpen} connections; ${open} are left`);
