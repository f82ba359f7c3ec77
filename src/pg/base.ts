// Older releases of pg have only a default export, and a declaration that names it needs `esModuleInterop`.
// So the value comes from the default export, and the type by name.
import pg, { type Pool } from "pg";
import type * as Pg from "pg";

export const original: typeof Pg = pg as typeof Pg;

export const PgPool: typeof Pool = pg.Pool;
