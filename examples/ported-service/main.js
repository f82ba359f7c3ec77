// A ported Go service on a MariaDB of its own (apt-get install mariadb-server), which ends by itself:
// npm run build && node examples/ported-service/main.js
import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import * as pools from "pools-ts/go";
import { statsHandler } from "pools-ts/health";
import { startMariaDB } from "../../test/integration/servers.js";
import { TxPool } from "./tx-pool.js";

function must([value, err]) {
  if (err !== null) throw err;
  return value;
}

const database = await startMariaDB();
const txPool = new TxPool(4, pools.Second);
const health = createServer(statsHandler({ TxPool: txPool }));
try {
  txPool.Open(database.params);
  await once(health.listen(0, "127.0.0.1"), "listening");
  const printHealth = async () => {
    const response = await fetch(`http://127.0.0.1:${health.address().port}/debug/vars`);
    console.log(response.status, await response.text());
  };

  const id = must(await txPool.Begin(AbortSignal.timeout(5000)));
  console.log(must(await txPool.Exec(id, "select 6 * 7 as answer"))[0].answer);
  await printHealth();
  await sleep(1500);
  console.log(`a late commit is told: ${(await txPool.Commit(id)).message}`);
  await txPool.Close();
  await printHealth();
} finally {
  health.close();
  await database.remove();
}
