import type { PoolClient } from "pg";
import type { PoolConfig } from "./config.js";

/** The `Pool`, as its clients see it. Only `newClient` may throw. */
export interface Owner {
  /** Read afresh for each client, since programs change the password in it. */
  config(): PoolConfig;
  newClient(): PoolClient;
  log(message: string, ...details: unknown[]): void;
  /** Says whether anything listened. */
  announce(event: string, ...args: unknown[]): boolean;
}
