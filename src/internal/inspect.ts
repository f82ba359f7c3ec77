interface Inspect {
  (value: unknown, options: unknown): string;
}

/** A prototype has no private fields to count. */
const isPrototype = (pool: unknown): boolean => Object.hasOwn(pool as object, "constructor");

/**
 * Makes `console.log` and `JSON.stringify` show `counts(pool)` and nothing else: resources and options may hold secrets.
 * It is set from outside the class, so that the symbol stays out of the declarations.
 */
export function printAs<Pool>(
  { prototype }: { readonly prototype: Pool },
  kind: string,
  counts: (pool: Pool) => object,
): void {
  Object.defineProperty(prototype, "toJSON", {
    configurable: true,
    writable: true,
    value(this: Pool): object {
      return isPrototype(this) ? {} : counts(this);
    },
  });
  Object.defineProperty(prototype, Symbol.for("nodejs.util.inspect.custom"), {
    configurable: true,
    writable: true,
    value(this: Pool, _depth: number, options: unknown, inspect?: Inspect): string {
      if (isPrototype(this)) return kind;
      const shown = counts(this);
      return `${kind} ${typeof inspect === "function" ? inspect(shown, options) : JSON.stringify(shown)}`;
    },
  });
}
