/** A query as pg's client holds it. pg-cursor has a `state`, and pg-query-stream is a `Readable` with such a `cursor`. */
interface Query {
  readonly state?: unknown;
  readonly cursor?: Query;
  readonly readableLength?: number;
  readonly readableFlowing?: boolean | null;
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
    prependListener?(event: "commandComplete", listener: (message: { text: string }) => void): unknown;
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

/** How many queries wait behind it. */
export function countQueued(client: Innards): number {
  return ((client._queryQueue ?? client.queryQueue)?.length ?? 0) + (client._sentQueryQueue?.length ?? 0);
}

/** Whether a query has been sent and awaits its answer. pg-native keeps its latest query after it has ended. */
export function isAnswering(client: Innards): boolean {
  if (client._hasActiveQuery === undefined) return Boolean(activeQuery(client));
  return Boolean(client._pipelineInFlight || client._hasActiveQuery());
}

/** Whether `query` is an open cursor whose reader is not waiting for rows. A stream fetches rows ahead of its reader. */
export function isPausedCursor(query: Query): boolean {
  const { state } = query.cursor ?? query;
  if (query.readableFlowing === true) return false;
  return state === "idle" || state === "submitted" || (state === "busy" && Boolean(query.readableLength));
}
