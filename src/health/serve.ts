import { checkOptions } from "../internal/checks.js";
import { probeAndReport, readTimeout } from "./probe.js";
import { type NamedPools, readPools, type Reply, report } from "./report.js";

/** The part of a `node:http`, Express or Fetch request that the endpoint reads. */
export interface HandlerRequest {
  /** GET and HEAD are answered; any other method gets 405. */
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
 * @throws `TypeError`, naming the pool, for one without `statsJSON()`.
 */
export function statsHandler(
  pools: NamedPools,
): (request: HandlerRequest, response: HandlerResponse) => void {
  const members = readPools(pools);
  return (request, response) => send(report(members, request.method), response);
}

/**
 * The answer of {@link statsHandler} as a Fetch `Response`, for Bun, Deno and frameworks built on Fetch.
 *
 * @example
 * ```ts
 * import { Numbered } from "pools-ts";
 * import { statsResponse } from "pools-ts/health";
 *
 * console.log(await statsResponse({ txs: new Numbered() }).text()); // {"txs": {"Size": 0}}
 * ```
 *
 * @param request - Pass it to have HEAD and other methods handled. Without it the answer is that to GET.
 * @throws `TypeError`, naming the pool, for one without `statsJSON()`.
 */
export function statsResponse(pools: NamedPools, request?: HandlerRequest): Response {
  return toResponse(report(readPools(pools), request?.method));
}

/** The settings of {@link readyHandler}. */
export interface ReadyOptions {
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
  const members = readPools(pools);
  checkOptions("options", options, ["timeout"]);
  const timeout = readTimeout(options.timeout);
  return (request, response) => {
    probeAndReport(members, request.method, timeout)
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
 * const db = createPool((): Promise<Disposable> => Promise.reject(new Error("unreachable")));
 * console.log(`status ${(await readyResponse({ db })).status}`); // → status 503
 * ```
 *
 * @throws Rejects with a `TypeError` or `RangeError` for a bad argument.
 */
export async function readyResponse(
  pools: NamedPools,
  options: ReadyResponseOptions = {},
): Promise<Response> {
  const members = readPools(pools);
  checkOptions("options", options, ["timeout", "request"]);
  return toResponse(await probeAndReport(members, options.request?.method, readTimeout(options.timeout)));
}

function send({ status, headers, body }: Reply, response: HandlerResponse): void {
  response.writeHead(status, headers);
  response.end(body ?? undefined);
}

function toResponse({ status, headers, body }: Reply): Response {
  return new Response(body, { status, headers });
}
