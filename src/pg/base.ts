// Older releases of pg have only a default export, and a declaration that names it needs `esModuleInterop`.
// So the value comes from the default export, and the type by name.
import pg, { type Pool } from "pg";
import type * as Pg from "pg";

export const original: typeof Pg = pg as typeof Pg;

/** A mock of pg may have no `Pool`. Ours then loads, and its constructor says what to mock. */
export const PgPool = ((pg as Partial<typeof pg> | undefined)?.Pool ?? Object) as typeof Pool;
