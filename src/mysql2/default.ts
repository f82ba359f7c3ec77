import type * as Mysql from "mysql2";
import { original } from "./base.js";
import type { PoolOptions as OurOptions } from "./config.js";
import { createPool, type Pool as OurPool } from "./create-pool.js";

/** The default export of `mysql2`, with the drop-in as its `createPool`. */
export type Module = Omit<typeof Mysql, "createPool" | "default"> & {
  /** The drop-in. */
  createPool: typeof createPool;
};

/** All that `import mysql from "mysql2"` gives, with the drop-in as `mysql.createPool`. */
const mysql: Module = { ...original, createPool };

/** @hidden */
// eslint-disable-next-line @typescript-eslint/no-namespace -- the one way to have types such as `mysql.RowDataPacket`
declare namespace mysql {
  type Pool = OurPool;
  type PoolOptions = OurOptions;
  type ProcedureCallPacket<T = [RowDataPacket[], ResultSetHeader] | ResultSetHeader> =
    Mysql.ProcedureCallPacket<T>;
  type AuthPlugin = Mysql.AuthPlugin;
  type Connection = Mysql.Connection;
  type ConnectionConfig = Mysql.ConnectionConfig;
  type ConnectionOptions = Mysql.ConnectionOptions;
  type ConnectionState = Mysql.ConnectionState;
  type ExecuteValues = Mysql.ExecuteValues;
  type Field = Mysql.Field;
  type FieldPacket = Mysql.FieldPacket;
  type OkPacket = Mysql.OkPacket;
  type PoolCluster = Mysql.PoolCluster;
  type PoolClusterOptions = Mysql.PoolClusterOptions;
  type PoolConnection = Mysql.PoolConnection;
  type PoolNamespace = Mysql.PoolNamespace;
  type Prepare = Mysql.Prepare;
  type PrepareStatementInfo = Mysql.PrepareStatementInfo;
  type Query = Mysql.Query;
  type QueryError = Mysql.QueryError;
  type QueryOptions = Mysql.QueryOptions;
  type QueryResult = Mysql.QueryResult;
  type QueryValues = Mysql.QueryValues;
  type ResultSetHeader = Mysql.ResultSetHeader;
  type RowDataPacket = Mysql.RowDataPacket;
  type SslOptions = Mysql.SslOptions;
  type TypeCast = Mysql.TypeCast;
  type TypeCastField = Mysql.TypeCastField;
  type TypeCastNext = Mysql.TypeCastNext;
}

export default mysql;
