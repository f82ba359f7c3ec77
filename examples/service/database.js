// A stand-in for a database: a TCP server on loopback that answers each line, and its client.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createInterface } from "node:readline";

export async function startDatabase() {
  const seen = { open: 0, mostOpen: 0, statements: 0 };
  const server = createServer((socket) => {
    seen.mostOpen = Math.max(seen.mostOpen, ++seen.open);
    socket.on("end", () => seen.open--);
    createInterface({ input: socket }).on("line", (statement) => {
      seen.statements++;
      setTimeout(() => socket.write(`ok ${statement}\n`), 1);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { port: server.address().port, seen, stop: () => once(server.close(), "close") };
}

export async function dial(port, signal) {
  const socket = connect({ host: "127.0.0.1", port, signal });
  await once(socket, "connect");
  const lines = createInterface({ input: socket });
  return {
    async execute(statement) {
      socket.write(`${statement}\n`);
      const [answer] = await once(lines, "line");
      return answer;
    },
    close: () => once(socket.end(), "close"),
  };
}
