// Why a call of the twin may fail on ours and succeed on pg.Pool. The manual's Limits gives each reason.

const CONNECT_FAILURE = /^(ECONNREFUSED|ETIMEDOUT|53300|28P01|3D000|22012)$|connection timeout/;
const NO_CLIENT = /^pending$|^timeout exceeded/;

const happened = ({ trace }, pattern, { at = Infinity }) =>
  trace.some((event) => event.at <= at && pattern.test(event.what));

/** It got no client, since connects failed or hung. */
const couldNotConnect = ({ call, ours, program }) =>
  CONNECT_FAILURE.test(call.outcome) ||
  (NO_CLIENT.test(call.outcome) &&
    (ours.failedConnects > 0 || program.faults.some(({ fault }) => fault === "hang")));

const hasAct = ({ calls }, name) => calls.some(({ act }) => act === name);

export const REASONS = {
  "a client left in a transaction was closed, and no other could be opened": (it) =>
    couldNotConnect(it) &&
    happened(it.ours, /runs begin/, it.call) &&
    hasAct(it.program, "leave a transaction open"),
  "it was served at another time or by another client, and met a fault that it missed on pg": (it) =>
    it.hasDiverged &&
    (couldNotConnect(it) || /terminated unexpectedly|not queryable|57P01|read timeout/.test(it.call.outcome)),
  "it was lent another client than on pg, which held a COPY or a cursor that nobody would finish": (it) =>
    it.hasDiverged &&
    /^pending$|^Connection terminated$|^timeout exceeded/.test(it.call.outcome) &&
    (hasAct(it.program, "abandon a copy") || hasAct(it.program, "leave a cursor")),
  "it waited behind a nested or hanging call, which had been served in another order": ({
    call,
    program,
    hasDiverged,
  }) =>
    hasDiverged &&
    NO_CLIENT.test(call.outcome) &&
    program.calls.some(({ act, text }) => act === "nest" || text.includes("silence")),
  "it was served later, and timed out behind a long loan": ({ call, ours, program, hasDiverged }) =>
    hasDiverged &&
    call.outcome.startsWith("timeout exceeded") &&
    program.calls.some(
      ({ act }, index) =>
        act === "hold" &&
        happened(ours, new RegExp(`^call ${index} gets`), call) &&
        ours.calls[index].at > call.at,
    ),
  "it was served later, and end() came between its two uses of the pool": ({ call, hasDiverged }) =>
    hasDiverged && call.outcome.includes("after calling end"),
};
