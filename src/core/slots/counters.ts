import type { Witness } from "../../internal/lifecycle.js";
import type { Announcer, DestroyReason } from "../config/events.js";

/** What a pool has done since construction. */
export class Counters {
  gets = 0;
  waitCount = 0;
  waitTime = 0;
  exhausted = 0;
  timeouts = 0;
  rejections = 0;
  shed = 0;
  leaks = 0;
  created = 0;
  createErrors = 0;
  destroyed = 0;
  idleClosed = 0;
  maxLifetimeClosed = 0;
}

/** Counts and announces each step of a resource's life. */
export function countAndAnnounce<T>(counters: Counters, events: Announcer<T>): Witness<T, DestroyReason> {
  return {
    created(resource, createTime) {
      counters.created++;
      events.emit("create", resource, createTime);
    },
    createFailed(error) {
      counters.createErrors++;
      events.counted("createError");
      events.emit("createError", error);
    },
    closing(resource, reason) {
      counters.destroyed++;
      if (reason === "idle") counters.idleClosed++;
      if (reason === "lifetime") counters.maxLifetimeClosed++;
      events.emit("destroy", resource, reason);
    },
    closeFailed: (error, resource) => events.emit("destroyError", error, resource),
  };
}
