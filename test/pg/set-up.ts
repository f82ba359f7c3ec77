import { Pool } from "../../src/pg/index.js";
import { advance, track } from "../support/async.js";
import { StandIn } from "./stand-in.js";

/** Our pool on a stand-in server, whose connects take 10 ms and whose queries take 1. */
export function setUp(config) {
  const server = new StandIn();
  const pool = new Pool({ Client: server.Client, ...config });
  const hold = async (count = 1) => {
    const [clients] = await Promise.all([
      Promise.all(Array.from({ length: count }, () => pool.connect())),
      advance(30),
    ]);
    return clients;
  };
  const queries = (count, text = "select 1") => Array.from({ length: count }, () => track(pool.query(text)));
  return { server, pool, hold, queries };
}

export const counts = ({ totalCount, idleCount, waitingCount }) => [totalCount, idleCount, waitingCount];

export const outcomes = (calls) => calls.map(({ state, error }) => error?.code ?? error?.message ?? state);
