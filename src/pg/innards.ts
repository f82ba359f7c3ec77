/** A query as pg's client holds it. pg-cursor has a `state`, and pg-query-stream has such a `cursor`. */
interface Query {
  readonly state?: unknown;
  readonly cursor?: Query;
  readonly read?: unknown;
}

/** What pg's client has beyond its declared type. Older releases, pg-native and stand-ins each lack some. */
export interface Innards {
  readonly readyForQuery?: boolean;
  readonly pipeline?: boolean;
  readonly _activeQuery?: Query | null;
  readonly _queryQueue?: readonly Query[];
  readonly _sentQueryQueue?: readonly Query[];
  /** The older names of `_activeQuery` and `_queryQueue`. Newer releases warn when they are read. */
  readonly activeQuery?: Query | null;
  readonly queryQueue?: readonly Query[];
  readonly _ending?: boolean;
  readonly _pipelineInFlight?: boolean;
  _hasActiveQuery?(): unknown;
  readonly connectionParameters?: { readonly query_timeout?: unknown };
  readonly connection?: {
    readonly stream?: { readonly remoteAddress?: string; readonly remotePort?: number; destroy?(): unknown };
    emit?(event: "error", error: unknown): unknown;
    prependListener?(event: "readyForQuery", listener: (message: { status: string }) => void): unknown;
    prependListener?(
      event: "errorMessage" | "portalSuspended",
      listener: (message: unknown) => void,
    ): unknown;
  };
  getTransactionStatus?(): string | null;
  ref?(): void;
  unref?(): void;
}

/** The query that the server is answering. */
export function activeQuery(client: Innards): Query | null | undefined {
  return "_activeQuery" in client ? client._activeQuery : client.activeQuery;
}

/** The last of the queries that wait behind it. */
export function lastQueued(client: Innards): Query | undefined {
  return (client._queryQueue ?? client.queryQueue)?.at(-1) ?? client._sentQueryQueue?.at(-1);
}

/** The cursor that the client has open, if nothing waits behind it. Its `state` is `"idle"` between reads. */
export function loneCursor(client: Innards): Query | undefined {
  const active = activeQuery(client);
  const cursor = active?.cursor ?? active;
  return typeof cursor?.read === "function" && lastQueued(client) === undefined ? cursor : undefined;
}
