import { parentPort } from "node:worker_threads";

const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));

parentPort.on("message", (n) => {
  if (n < 0) throw new RangeError(`there is no Fibonacci number ${n}`);
  parentPort.postMessage(fibonacci(n));
});
