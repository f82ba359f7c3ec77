import type * as Pg from "pg";
import { original } from "./base.js";
import type { PoolConfig as OurConfig } from "./config.js";
import { Pool as OurPool } from "./pool.js";

/** pg's default export, with the drop-in as its `Pool`. */
export type Module = Omit<typeof Pg, "Pool" | "native" | "default"> & {
  /** The drop-in. */
  Pool: typeof OurPool;
  /** The same on the bindings of `pg-native`; `null` if that is not installed. */
  readonly native: Omit<Module, "native"> | null;
};

let native: Module["native"] | undefined;

function loadNative(): Module["native"] {
  const bindings = original.native;
  if (bindings === null) return null;
  const { Client } = bindings;
  class Pool extends OurPool {
    constructor(config?: OurConfig) {
      super(config);
      Object.assign(this, { Client: this.options.Client ?? Client });
    }
  }
  return { ...bindings, Pool };
}

/** All that `import pg from "pg"` gives, with the drop-in as `pg.Pool`. */
const pg = Object.defineProperty({ ...original, Pool: OurPool }, "native", {
  // As in pg, it is loaded on first use.
  get: () => (native ??= loadNative()),
}) as Module;

/** @hidden */
// eslint-disable-next-line @typescript-eslint/no-namespace -- the one way to have types such as `pg.PoolClient`
declare namespace pg {
  type Pool = OurPool;
  type PoolConfig = OurConfig;
  type BindConfig = Pg.BindConfig;
  type Client = Pg.Client;
  type ClientBase = Pg.ClientBase;
  type ClientConfig = Pg.ClientConfig;
  type Connection = Pg.Connection;
  type ConnectionConfig = Pg.ConnectionConfig;
  type CustomTypesConfig = Pg.CustomTypesConfig;
  type DatabaseError = Pg.DatabaseError;
  type Defaults = Pg.Defaults;
  type Events = Pg.Events;
  type ExecuteConfig = Pg.ExecuteConfig;
  type FieldDef = Pg.FieldDef;
  type MessageConfig = Pg.MessageConfig;
  type Notification = Pg.Notification;
  type PoolClient = Pg.PoolClient;
  type PoolOptions = Pg.PoolOptions;
  type Query = Pg.Query;
  type QueryParse = Pg.QueryParse;
  type QueryResultBase = Pg.QueryResultBase;
  type QueryResultRow = Pg.QueryResultRow;
  type Result = Pg.Result;
  type Submittable = Pg.Submittable;
  type TypeOverrides = Pg.TypeOverrides;
  type QueryConfigValues<T> = Pg.QueryConfigValues<T>;
  type QueryConfig<I = Pg.QueryArrayResult["rows"][number]> = Pg.QueryConfig<I>;
  type QueryArrayConfig<I = Pg.QueryArrayResult["rows"][number]> = Pg.QueryArrayConfig<I>;
  type QueryArrayResult<R extends unknown[] = Pg.QueryArrayResult["rows"][number]> = Pg.QueryArrayResult<R>;
  type QueryResult<R extends QueryResultRow = Pg.QueryResult["rows"][number]> = Pg.QueryResult<R>;
  type ResultBuilder<R extends QueryResultRow = Pg.QueryResult["rows"][number]> = Pg.ResultBuilder<R>;
}

export default pg;
