import { builtin } from "../internal/host.js";
import type { ConnectionConfig, Lend } from "./base.js";

const channel = /* @__PURE__ */ builtin("node:diagnostics_channel")?.tracingChannel?.("mysql2:pool:connect");

/** Calls `borrow`, and publishes the call on the channel on which mysql2's pool publishes `getConnection`. */
export function traced(config: ConnectionConfig, borrow: (lend: Lend) => void, lend: Lend): void {
  if (channel?.hasSubscribers !== true) return borrow(lend);
  const { database, socketPath, host, port } = config;
  const server = socketPath
    ? { serverAddress: socketPath, serverPort: undefined }
    : { serverAddress: host, serverPort: port };
  channel.traceCallback(borrow, 0, { database: database ?? "", ...server }, null, lend);
}
