// Throwaway PostgreSQL, PgBouncer, MySQL, MariaDB and Redis servers: temporary folders, free loopback ports, ended by process id.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  chownSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { findProgram } from "../support/find-program.js";

const DEBIAN_POSTGRES = "/usr/lib/postgresql";

function findPostgres(name) {
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES).reverse() : [];
  const folders = versions.map((version) => join(DEBIAN_POSTGRES, version, "bin"));
  return findProgram(name, "apt-get install postgresql", folders);
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Starts a server that can be stopped and started again on the same port and data. */
async function supervise({ program, args, folder, user, ready, stopSignal }) {
  let child;
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  const server = {
    start() {
      child = spawn(program, args, { ...user, cwd: folder, stdio: ["ignore", "pipe", "pipe"] });
      return new Promise((resolve, reject) => {
        let log = "";
        const read = (chunk) => {
          log = (log + chunk).slice(-4000);
          if (log.includes(ready)) resolve();
        };
        child.stdout.on("data", read);
        child.stderr.on("data", read);
        child.on("error", reject).on("exit", () => reject(new Error(`${program} did not start:\n${log}`)));
      });
    },
    async stop() {
      if (isRunning() && child.kill(stopSignal)) await once(child, "exit");
    },
    async remove() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}

/** PostgreSQL and PgBouncer refuse to run as root. */
function ownerOf(folder) {
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  const user = process.getuid?.() === 0 ? { uid: id("-u"), gid: id("-g") } : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  return user;
}

/** With `tls` it takes TLS too, under a `certificate` for 127.0.0.1 that it has signed itself. */
export async function startPostgres({ tls = false } = {}) {
  const initdb = findPostgres("initdb");
  const folder = mkdtempSync(join(tmpdir(), "pools-ts-postgres-"));
  const user = ownerOf(folder);
  const init = ["-D", "data", "-U", "postgres", "-A", "trust", "--no-sync", "--no-locale"];
  execFileSync(initdb, init, { ...user, cwd: folder, stdio: "pipe" });
  // These roles must give their password.
  const roles = "secret_rotated,secret_token";
  writeFileSync(
    join(folder, "data/pg_hba.conf"),
    `host all ${roles} 127.0.0.1/32 scram-sha-256\nhost all all 127.0.0.1/32 trust\n`,
  );

  if (tls) {
    const request =
      "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1";
    const files = ["-keyout", "data/server.key", "-out", "data/server.crt"];
    execFileSync(findProgram("openssl", "apt-get install openssl"), [...request.split(" "), ...files], {
      ...user,
      cwd: folder,
      stdio: "pipe",
    });
  }

  const port = await freePort();
  const server = await supervise({
    program: findPostgres("postgres"),
    args: ["-D", "data", "-h", "127.0.0.1", "-p", String(port), "-k", "", "-F", ...(tls ? ["-l"] : [])],
    folder,
    user,
    ready: "ready to accept connections",
    stopSignal: "SIGINT",
  });
  const certificate = tls ? readFileSync(join(folder, "data/server.crt")) : undefined;
  return { ...server, certificate, url: `postgres://postgres@127.0.0.1:${port}/postgres` };
}

/** In front of the PostgreSQL at `url`. Its one user is postgres, with the password "secret". */
export async function startPgBouncer(url, settings = {}) {
  const program = findProgram("pgbouncer", "apt-get install pgbouncer", ["/usr/sbin"]);
  const folder = mkdtempSync(join(tmpdir(), "pools-ts-pgbouncer-"));
  const port = await freePort();
  const all = {
    listen_addr: "127.0.0.1",
    listen_port: port,
    unix_socket_dir: "",
    auth_type: "md5",
    auth_file: "users.txt",
    server_login_retry: 1,
    ...settings,
  };
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}\n`);
  const database = `postgres = host=127.0.0.1 port=${new URL(url).port}`;
  writeFileSync(join(folder, "pgbouncer.ini"), `[databases]\n${database}\n[pgbouncer]\n${lines.join("")}`);
  writeFileSync(join(folder, "users.txt"), '"postgres" "secret"\n');
  const user = ownerOf(folder);
  const server = await supervise({
    program,
    args: ["pgbouncer.ini"],
    folder,
    user,
    ready: "process up",
    stopSignal: "SIGQUIT",
  });
  return { ...server, url: `postgres://postgres:secret@127.0.0.1:${port}/postgres` };
}

/** `prepare` fills the data folder. Its one user is root, without a password, and it has a database `test`. */
async function startMysqld({ name, program, prepare, flags, ready }) {
  const folder = mkdtempSync(join(tmpdir(), `pools-ts-${name}-`));
  const shared = ["--no-defaults", `--datadir=${join(folder, "data")}`, `--user=${userInfo().username}`];
  prepare(shared);
  const [port, socketPath, init] = [await freePort(), join(folder, "socket"), join(folder, "init.sql")];
  writeFileSync(init, "create database if not exists test;\n");
  const listen = ["--bind-address=127.0.0.1", `--port=${port}`, `--socket=${socketPath}`];
  const args = [...shared, ...listen, `--init-file=${init}`, "--innodb-flush-log-at-trx-commit=2", ...flags];
  const server = await supervise({ program, args, folder, ready, stopSignal: "SIGTERM" });
  return { ...server, socketPath, params: { host: "127.0.0.1", port, user: "root", database: "test" } };
}

export function startMariaDB(...flags) {
  const find = (name) => findProgram(name, "apt-get install mariadb-server", ["/usr/sbin"]);
  const [install, program] = [find("mariadb-install-db"), find("mariadbd")];
  const prepare = (shared) =>
    execFileSync(install, [...shared, "--auth-root-authentication-method=normal", "--skip-test-db"], {
      stdio: "pipe",
    });
  return startMysqld({ name: "mariadb", program, prepare, flags, ready: "ready for connections" });
}

/** MariaDB installs a `mysqld` too, so MySQL's is looked for in the folder that MYSQL_BIN names. */
export function startMySQL(...flags) {
  const program = join(process.env.MYSQL_BIN ?? "MYSQL_BIN", "mysqld");
  if (!existsSync(program)) {
    const install =
      "micromamba create --override-channels --channel conda-forge --prefix <folder> mysql-server";
    throw new Error(`MySQL is needed. Run "${install}", and set MYSQL_BIN to <folder>/bin.`);
  }
  const prepare = (shared) => execFileSync(program, [...shared, "--initialize-insecure"], { stdio: "pipe" });
  const quiet = ["--mysqlx=OFF", "--skip-log-bin", ...flags];
  return startMysqld({ name: "mysql", program, prepare, flags: quiet, ready: "ready for connections" });
}

export async function startRedis() {
  const program = findProgram("redis-server", "apt-get install redis-server");
  const folder = mkdtempSync(join(tmpdir(), "pools-ts-redis-"));
  const port = await freePort();
  const server = await supervise({
    program,
    args: ["--bind", "127.0.0.1", "--port", String(port), "--save", ""],
    folder,
    ready: "Ready to accept connections",
    stopSignal: "SIGTERM",
  });
  return { ...server, url: `redis://127.0.0.1:${port}` };
}
