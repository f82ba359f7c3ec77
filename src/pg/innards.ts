/** What pg's client has beyond its declared type. Older releases, pg-native and stand-ins each lack some. */
export interface Innards {
  readonly readyForQuery?: boolean;
  readonly _queryQueue?: readonly unknown[];
  readonly _sentQueryQueue?: readonly unknown[];
  /** The older name of `_queryQueue`. Newer releases warn when it is read. */
  readonly queryQueue?: readonly unknown[];
  readonly _ending?: boolean;
  readonly _pipelineInFlight?: boolean;
  _hasActiveQuery?(): unknown;
  readonly connectionParameters?: { readonly query_timeout?: unknown };
  readonly connection?: {
    readonly stream?: { readonly authorizationError?: unknown; destroy?(): unknown };
    emit?(event: "error", error: unknown): unknown;
    prependListener?(event: "readyForQuery", listener: (message: { status: string }) => void): unknown;
    prependListener?(event: "errorMessage", listener: (error: unknown) => void): unknown;
  };
  getTransactionStatus?(): string | null;
  ref?(): void;
  unref?(): void;
}
