// One session of the stand-in: its statements, its transaction, and what that writes to the server's one table.

export const message = (type, body) => {
  const head = Buffer.from(`${type}....`);
  head.writeInt32BE(4 + Buffer.byteLength(body), 1);
  return Buffer.concat([head, Buffer.from(body)]);
};
export const failure = (code, severity = "ERROR") =>
  message("E", `S${severity}\0C${code}\0Merror ${code}\0\0`);

/** The queries that it knows, as a real server would be sent them. Any other succeeds. Several may be joined by "; ". */
export const SQL = {
  sleep: (ms) => `select pg_sleep(${ms / 1000})`,
  fail: "select 1 / 0",
  die: "select pg_terminate_backend(pg_backend_pid())",
  readOnly: "set default_transaction_read_only = on",
  write: "insert into writes select count(*) from writes",
  insert: (id, ms = 1) => `insert into writes select ${id} from pg_sleep(${ms / 1000})`,
  read: "select id from writes order by id",
  /** For a cursor. It has three rows. */
  series: "select generate_series(1, 3) as id",
  copy: "copy writes from stdin",
  /** After this the socket is silent. */
  hang: "select 'silence'",
};

const COLUMN = message("T", `\0\x01id\0${"\0".repeat(9)}\x17\0\x04${"\0".repeat(6)}`);
const row = (id) => message("D", `\0\x01\0\0\0${String.fromCharCode(String(id).length)}${id}`);
const COMPLETE = message("C", "SELECT 0\0");

export class Backend {
  status = "I";
  /** The ids that the open transaction has inserted. */
  #written = [];
  #isReadOnly = false;
  #isTransactionReadOnly = false;
  #rowsLeft = [];
  /** During a COPY, the ids that have come. */
  copied;
  /** The messages that it has yet to deal with. A pipeline sends several at once. */
  #inbox = [];
  #running;
  #link;
  #server;

  /** `link` has `send(bytes)`, `silence()` and `terminate()`. */
  constructor(server, link) {
    this.#server = server;
    this.#link = link;
  }

  receive(data) {
    this.#inbox.push(data);
    this.#next();
  }

  cancel() {
    if (this.#running === undefined) return;
    clearTimeout(this.#running.timer);
    this.#running.end("57014");
  }

  /** As PostgreSQL does, it finishes the query that it is running, unless `atOnce`. */
  disconnect(atOnce) {
    this.#inbox = [];
    if (atOnce) clearTimeout(this.#running?.timer);
  }

  #next() {
    while (this.#running === undefined && this.#inbox.length > 0) {
      const data = this.#inbox.shift();
      const type = String.fromCharCode(data[0]);
      if (type === "Q") this.#run(data.toString("utf8", 5, data.length - 1));
      else if (this.copied !== undefined) this.#copy(type, data);
      else this.#step(type, data);
    }
  }

  #copy(type, data) {
    if (type === "d") this.copied.push(Number(data.toString("utf8", 5)));
    if (type !== "c") return;
    this.#later(1, () => {
      this.#written.push(...this.copied);
      this.copied = undefined;
      if (this.status === "I") this.#endTransaction(true);
      this.#link.send(Buffer.concat([COMPLETE, message("Z", this.status)]));
    });
  }

  /** The extended protocol, as far as a cursor over `SQL.series` takes it. */
  #step(type, data) {
    const answers = {
      P: () => ((this.#rowsLeft = [1, 2, 3]), [message("1", "")]),
      B: () => [message("2", "")],
      D: () => [COLUMN],
      E: () => {
        const wanted = data.readInt32BE(data.length - 4);
        const rows = this.#rowsLeft.splice(0, wanted).map(row);
        return [...rows, rows.length === wanted ? message("s", "") : COMPLETE];
      },
      C: () => [message("3", "")],
      S: () => [message("Z", this.status)],
    };
    if (type in answers) this.#later(1, () => this.#link.send(Buffer.concat(answers[type]())));
  }

  #run(sent) {
    const [text, comment] = sent.split(" -- ");
    if (text === SQL.hang) return this.#link.silence();
    if (text === SQL.die) return this.#later(1, () => this.#link.terminate());
    const sleeps = [...text.matchAll(/pg_sleep\((.*?)\)/g)].map(([, seconds]) => seconds * 1000);
    const ms = this.status === "E" ? 1 : Math.max(Math.round(sleeps.reduce((sum, it) => sum + it, 0)), 1);
    this.#server.onQuery(this, text, comment);
    this.#later(ms, (code) => {
      if (text === SQL.copy && this.status !== "E" && code === undefined) {
        this.copied = [];
        return this.#link.send(message("G", "\0\0\0"));
      }
      const answer = [];
      for (const statement of text.split("; ")) code ??= this.#apply(statement, answer);
      if (code !== undefined) answer.push(failure(code));
      if (code !== undefined && this.status === "T") this.status = "E";
      if (this.status === "I") this.#endTransaction(code === undefined);
      this.#link.send(Buffer.concat([...answer, message("Z", this.status)]));
    });
  }

  /** Returns the SQLSTATE if it fails. */
  #apply(statement, answer) {
    const [, id] = /^insert into writes select (\d+)/.exec(statement) ?? [];
    if (["commit", "rollback"].includes(statement)) {
      this.#endTransaction(statement === "commit" && this.status !== "E");
    } else if (this.status === "E") return "25P02";
    else if (statement === SQL.fail) return "22012";
    else if (statement.startsWith("insert") && (this.#isReadOnly || this.#isTransactionReadOnly))
      return "25006";
    else if (statement.startsWith("begin")) {
      this.status = "T";
      this.#isTransactionReadOnly = statement.endsWith("read only");
    } else if (statement === SQL.readOnly) this.#isReadOnly = true;
    else if (id !== undefined) this.#written.push(Number(id));
    else if (statement === SQL.read)
      answer.push(COLUMN, ...[...this.#server.table, ...this.#written].sort((a, b) => a - b).map(row));
    const [tag] = /^(begin|commit|rollback)/.exec(statement) ?? [];
    answer.push(tag === undefined ? COMPLETE : message("C", `${tag.toUpperCase()}\0`));
  }

  #endTransaction(commits) {
    if (commits) this.#server.table.push(...this.#written);
    [this.status, this.#written, this.#isTransactionReadOnly] = ["I", [], false];
  }

  #later(ms, act) {
    const end = (code) => {
      this.#running = undefined;
      act(code);
      this.#next();
    };
    this.#running = { end, timer: setTimeout(end, ms) };
  }
}
