import { type CreatePoolOptions, OPTIONS } from "../core/index.js";
import { show } from "../internal/errors.js";
import { warn } from "../internal/host.js";

/** Reads the `pool` key of a drop-in's config, unless it is another library's: knex and Sequelize have one too. */
export function readPoolKey<T>(driver: string, key: CreatePoolOptions<T> = {}): CreatePoolOptions<T> {
  const pool: unknown = key;
  const isObject = typeof pool === "object" && pool !== null && !Array.isArray(pool);
  const entries = isObject ? Object.entries(pool) : [];
  const foreign = entries.find(([name]) => !(OPTIONS as readonly string[]).includes(name));
  if (isObject && foreign === undefined)
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  const reason =
    foreign === undefined ? "it is not an object" : `${show(foreign[0])} is not an option of pools-ts`;
  warn(
    `pools-ts/${driver} ignores the "pool" key of its config, since ${reason}.`,
    "POOLS_TS_FOREIGN_POOL_KEY",
  );
  return {};
}
