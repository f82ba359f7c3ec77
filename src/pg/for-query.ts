import type { Pending } from "./borrower.js";
import { findTransaction } from "./transaction.js";

interface Connects {
  connect(callback: Pending["callback"]): unknown;
}

const views = new WeakMap<object, Connects>();

/**
 * The pool as pg's `query` sees it. Its `connect` is the pool's, however a subclass has wrapped or delayed that, and
 * then notes on the client that a transaction which this loan leaves open is not its borrower's fault.
 */
export function forQuery(pool: Connects): Connects {
  let view = views.get(pool);
  if (view !== undefined) return view;
  const connect: Connects["connect"] = (callback) =>
    pool.connect((error, client, done) => {
      if (client) findTransaction(client)?.lent(Infinity);
      callback(error, client, done);
    });
  views.set(pool, (view = Object.create(pool, { connect: { value: connect } }) as Connects));
  return view;
}
