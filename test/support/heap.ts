import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

// Set here, not on the command line, as a worker thread takes no V8 flags.
setFlagsFromString("--expose-gc");

export const collectGarbage = runInNewContext("gc");
