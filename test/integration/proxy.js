import { once } from "node:events";
import { connect, createServer } from "node:net";

/**
 * A proxy on loopback in front of the server at `url`, which makes each connect take `delay` ms longer. While
 * `isSilent` is set it passes nothing on, as a network that has gone does. With `isMute` too, it does not even
 * answer the end of a socket.
 */
export async function startProxy(url, delay = 0) {
  const sockets = new Set();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (near) => {
    proxy.connects++;
    sockets.add(near.on("error", () => {}).on("close", () => sockets.delete(near)));
    const early = [];
    near.on("end", () => proxy.isMute || near.end());
    let send = (chunk) => early.push(chunk);
    near.on("data", (chunk) => proxy.isSilent || send(chunk));
    const timer = setTimeout(() => {
      const far = connect({ host: "127.0.0.1", port: Number(new URL(url).port), noDelay: true });
      send = (chunk) => far.write(chunk);
      early.forEach(send);
      far.on("data", (chunk) => near.write(chunk));
      far.on("error", () => {}).on("close", () => near.end());
      near.on("close", () => far.destroy());
    }, delay);
    near.on("close", () => clearTimeout(timer));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const proxy = {
    url: Object.assign(new URL(url), { port: server.address().port }).href,
    connects: 0,
    isSilent: false,
    isMute: false,
    sockets,
    close() {
      for (const socket of sockets) socket.destroy();
      return once(server.close(), "close");
    },
  };
  return proxy;
}
