import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** The files that `file` imports by a relative path, each with `extension` in place of ".js". */
export const importsOf = (file, extension) =>
  [...readFileSync(file, "utf8").matchAll(/(?:from |import ?\(?)"(\.[^"]*)\.js"/g)].map(([, path]) =>
    join(dirname(file), path + extension),
  );
