import {
  checkDuration,
  checkFlag,
  checkOptionalFunction,
  checkOptions,
  isLiteral,
} from "../internal/checks.js";
import { checkSignal } from "../internal/wait-options.js";
import { probeAll } from "./probe.js";
import { asDraining, isAnswered, type Reply, report } from "./report.js";
import { checkPools, type NamedPools, readMembers } from "./sources.js";

/** That of a Kubernetes probe. */
const DEFAULT_TIMEOUT_MS = 1000;

/** The settings of {@link statsHandler} and {@link statsResponse}. */
export interface StatsOptions {
  /**
   * Makes each pool's part `{"status": "ok" | "closed" | "failing", "stats": ...}`, with its `stats()`, or its
   * `statsJSON()` if it has none.
   *
   * @defaultValue `false`
   */
  details?: boolean | undefined;
}

/** The part of a `node:http`, Express or Fetch request that the endpoint reads. */
export interface HandlerRequest {
  /** GET, HEAD and OPTIONS are answered; any other method gets 405. */
  readonly method?: string | undefined;
}

/** The part of a `node:http` or Express response that the endpoint writes. */
export interface HandlerResponse {
  /** Sends the status and headers. */
  writeHead(status: number, headers: Record<string, string>): unknown;
  /** Sends the body, if any, and finishes. */
  end(body?: string): unknown;
}

/**
 * Makes a `node:http` listener, and so an Express one, that answers `{"db": <its statsJSON>, ...}` as
 * uncached JSON: 200, or 503 when a pool is closed. Go: a handler that writes `StatsJSON`.
 *
 * @example
 * ```ts
 * import { createServer } from "node:http";
 * import { Numbered } from "pools-ts";
 * import { statsHandler } from "pools-ts/health";
 *
 * const server = createServer(statsHandler({ txs: new Numbered() }));
 * server.listen(0, "127.0.0.1", () => server.close());
 * ```
 *
 * @throws `TypeError`, naming the pool, for one without `statsJSON()` or `StatsJSON()`.
 */
export function statsHandler(
  pools: NamedPools,
  options: StatsOptions = {},
): (request: HandlerRequest, response: HandlerResponse) => void {
  const details = check(pools, options);
  return (request, response) => {
    checkResponse("stats", response);
    send(report(readMembers(pools), request.method, details), response);
  };
}

/**
 * The answer of {@link statsHandler} as a Fetch `Response`, for Bun, Deno and frameworks built on Fetch.
 *
 * @example
 * ```ts
 * import { Numbered } from "pools-ts";
 * import { statsResponse } from "pools-ts/health";
 *
 * console.log(await statsResponse({ txs: new Numbered() }).text());
 * // {"txs": {"Size": 0}}
 * ```
 *
 * @param request - Pass it to have HEAD and other methods handled. Without it the answer is that to GET.
 * @throws `TypeError`, naming the pool, for one without `statsJSON()` or `StatsJSON()`.
 */
export function statsResponse(pools: NamedPools, request?: HandlerRequest, options?: StatsOptions): Response;
/** The answer to GET, with options. */
export function statsResponse(pools: NamedPools, options: StatsOptions): Response;
export function statsResponse(
  pools: NamedPools,
  second?: HandlerRequest & StatsOptions,
  options?: StatsOptions,
): Response {
  // A literal that has nothing of a request can only be the options, so a misspelt key is refused.
  const isOptions =
    second?.method === undefined &&
    (second?.details !== undefined ||
      (isLiteral(second) && !["method", "url", "headers"].some((key) => key in second)));
  const details = check(pools, options ?? (isOptions ? second : {}));
  return toResponse(report(readMembers(pools), second?.method, details));
}

/** The settings of {@link readyHandler}. */
export interface ReadyOptions extends StatsOptions {
  /** Once this has aborted, the answer is 503 and no pool is probed. Abort it when the service begins to shut down. */
  draining?: AbortSignal | undefined;
  /** Hears of each probe that fails, with the pool's name, for the log. What it throws is ignored. */
  onError?: ((error: unknown, name: string) => unknown) | undefined;
  /**
   * Milliseconds that each pool's `probe` may take; 0 for no limit.
   *
   * @defaultValue 1000
   */
  timeout?: number | undefined;
}

/** The settings of {@link readyResponse}. */
export interface ReadyResponseOptions extends ReadyOptions {
  /** Pass it to have HEAD and other methods handled. Without it the answer is that to GET. */
  request?: HandlerRequest | undefined;
}

/**
 * Like {@link statsHandler}, but it answers 503 also when a pool's `probe` fails or outlasts `timeout`. A
 * source without `probe` is ready unless it is closed. No error's text goes on the network.
 *
 * @example
 * ```ts
 * import { createServer } from "node:http";
 * import { createPool } from "pools-ts";
 * import { readyHandler } from "pools-ts/health";
 *
 * const db = createPool(async () => ({ close() {} }));
 * const server = createServer(readyHandler({ db }, { timeout: 500 }));
 * server.listen(0, "127.0.0.1", () => server.close());
 * ```
 *
 * @throws `TypeError` or `RangeError` for a bad argument.
 */
export function readyHandler(
  pools: NamedPools,
  options: ReadyOptions = {},
): (request: HandlerRequest, response: HandlerResponse) => void {
  const answer = readiness(pools, options);
  return (request, response) => {
    checkResponse("ready", response);
    answer(request.method)
      .then((reply) => send(reply, response))
      // Something else, such as a request timeout, has answered meanwhile.
      .catch(() => undefined);
  };
}

/**
 * The answer of {@link readyHandler} as a Fetch `Response`.
 *
 * @example
 * ```ts
 * import { createPool } from "pools-ts";
 * import { readyResponse } from "pools-ts/health";
 *
 * const db = createPool((): Promise<Disposable> =>
 *   Promise.reject(new Error("unreachable")),
 * );
 * console.log(`status ${(await readyResponse({ db })).status}`); // → status 503
 * ```
 *
 * @throws Rejects with a `TypeError` or `RangeError` for a bad argument.
 */
export async function readyResponse(
  pools: NamedPools,
  options: ReadyResponseOptions = {},
): Promise<Response> {
  return toResponse(await readiness(pools, options, "request")(options.request?.method));
}

/** Returns `details`. */
function check(pools: NamedPools, options: StatsOptions, ...others: string[]): boolean {
  checkPools(pools);
  checkOptions("options", options, [...others, "details"]);
  return checkFlag("details", options.details);
}

function readiness(
  pools: NamedPools,
  options: ReadyOptions,
  ...others: string[]
): (method: string | undefined) => Promise<Reply> {
  const details = check(pools, options, "timeout", ...others, "onError", "draining");
  const { timeout = DEFAULT_TIMEOUT_MS, draining } = options;
  checkSignal("draining", draining);
  checkDuration("timeout", timeout);
  const onError = checkOptionalFunction("onError", options.onError);
  const isDraining = (): boolean => draining?.aborted === true;
  return async (method) => {
    const members = readMembers(pools);
    const failing = isAnswered(method) && !isDraining() ? await probeAll(members, timeout, onError) : [];
    const reply = report(members, method, details, failing);
    return isDraining() ? asDraining(reply) : reply;
  };
}

/** Fastify, Hono and Koa call a handler with objects of their own. */
function checkResponse(kind: "stats" | "ready", response: Partial<HandlerResponse> | undefined): void {
  if (typeof response?.writeHead === "function") return;
  const advice = `In Fastify, Hono and other frameworks, return ${kind}Response(pools) from a handler of your own`;
  throw new TypeError(`${kind}Handler needs the response of node:http or Express. ${advice}`);
}

function send({ status, headers, body }: Reply, response: HandlerResponse): void {
  response.writeHead(status, headers);
  response.end(body ?? undefined);
}

function toResponse({ status, headers, body }: Reply): Response {
  return new Response(body, { status, headers });
}
