// Each `setUp` fills a pool to `size`, and returns one step that leaves it that size.
const SLOTS = [1000, 100_000];
const IDS = [100_000, 1_000_000];

const create = () => ({ close() {} });

/** Visits 1 to `size` in a scattered order. */
function scatter(size) {
  let position = 0;
  return () => (position = (position + 7919) % size) + 1;
}

async function crowd({ ResourcePool }, size, options) {
  const pool = new ResourcePool(create, { capacity: 1, idleTimeout: 600_000 });
  const resource = await pool.get();
  for (let count = 0; count < size; count++) pool.get(options());
  return { pool, resource };
}

const handOff = (options) => async (pools, size) => {
  const { pool, resource } = await crowd(pools, size, options);
  return () => {
    pool.get(options());
    pool.put(resource);
  };
};

function fillNumbered({ Numbered }, size) {
  const numbered = new Numbered();
  for (let id = 1; id <= size; id++) numbered.register(id, id);
  return numbered;
}

export const scenarios = {
  "get and put, by idle slots": {
    sizes: SLOTS,
    async setUp({ ResourcePool }, capacity) {
      const pool = new ResourcePool(create, { capacity, idleTimeout: 600_000 });
      for (let count = 0; count < capacity; count++) pool.put(await pool.get());
      return () => pool.get().then((resource) => pool.put(resource));
    },
  },
  "queue with a timeout and hand off, by waiters": {
    sizes: SLOTS,
    setUp: handOff(() => ({ timeout: 600_000 })),
  },
  "queue and abort, by waiters": {
    sizes: SLOTS,
    async setUp(pools, size) {
      const { pool } = await crowd(pools, size, () => ({ timeout: 600_000 }));
      return () => {
        const controller = new AbortController();
        const waiting = pool.get({ signal: controller.signal }).catch(() => {});
        controller.abort("gone");
        return waiting;
      };
    },
  },
  "queue with mixed priorities and hand off, by waiters": {
    sizes: SLOTS,
    setUp(pools, size) {
      const next = scatter(1000);
      return handOff(() => ({ priority: next() }))(pools, size);
    },
  },
  "IDPool put and get, by ids": {
    sizes: IDS,
    setUp({ IDPool }, size) {
      const ids = new IDPool();
      const next = scatter(size);
      for (let count = 0; count <= size; count++) ids.get();
      return () => {
        ids.put(next());
        ids.get();
      };
    },
  },
  "Numbered get, put, unregister and register, by entries": {
    sizes: IDS,
    setUp(pools, size) {
      const numbered = fillNumbered(pools, size);
      const next = scatter(size);
      return () => {
        const id = next();
        numbered.put(numbered.get(id, "bench"));
        numbered.unregister(id);
        numbered.register(id, id);
      };
    },
  },
  "Numbered getIdle and getOutdated that find nothing, by entries": {
    sizes: IDS,
    setUp(pools, size) {
      const numbered = fillNumbered(pools, size);
      return () => numbered.getIdle(600_000, "bench").length + numbered.getOutdated(600_000, "bench").length;
    },
  },
};
