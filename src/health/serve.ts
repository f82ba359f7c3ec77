import { type NamedPools, readPools, report } from "./report.js";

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
  return (request, response) => {
    const { status, headers, body } = report(members, request.method);
    response.writeHead(status, headers);
    response.end(body ?? undefined);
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
 * console.log(await statsResponse({ txs: new Numbered() }).text()); // {"txs": {"Size": 0}}
 * ```
 *
 * @param request - Pass it to have HEAD and other methods handled. Without it the answer is that to GET.
 * @throws `TypeError`, naming the pool, for one without `statsJSON()`.
 */
export function statsResponse(pools: NamedPools, request?: HandlerRequest): Response {
  const { status, headers, body } = report(readPools(pools), request?.method);
  return new Response(body, { status, headers });
}
