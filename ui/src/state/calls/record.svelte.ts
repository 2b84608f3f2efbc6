// What the page knows of the record of calls without asking: that it has changed, and each card's last call.

import type { CallBatch, LastCall } from "../../api/types";

/** Milliseconds between two counts of the record, which can hold a million calls. */
const COUNT_INTERVAL = 2000;
const LAST_CALLS_KEPT = 20_000;

/** A revision that rises at once, and then at most once in each interval. */
class PacedRevision {
  value = $state(0);
  #isResting = false;
  #isDue = false;

  raise(): void {
    this.#isDue = this.#isResting;
    if (this.#isResting) return;
    this.value += 1;
    this.#isResting = true;
    setTimeout(() => {
      this.#isResting = false;
      if (this.#isDue) this.raise();
    }, COUNT_INTERVAL);
  }
}

class CallRecord {
  /** An older Lanyard keeps no record, and neither does AgentWrit. */
  isKept = $state(false);
  /** Rises whenever a call is written or ends. */
  revision = $state(0);
  /** The same, for queries that cost more. */
  readonly paced = new PacedRevision();
  readonly refusedBySwitch = new PacedRevision();
  /** By node, least recently changed first. One reactive entry each would cost more than `revision` does. */
  readonly #lastCalls = new Map<string, LastCall & { time: number }>();

  apply({ last_calls, refused_by_switch }: CallBatch): void {
    for (const call of last_calls) {
      const time = Date.parse(call.at);
      // A slow call can end after a later one.
      if (time < (this.#lastCalls.get(call.node_id)?.time ?? 0)) continue;
      this.#lastCalls.delete(call.node_id);
      this.#lastCalls.set(call.node_id, { ...call, time });
    }
    for (const oldest of this.#lastCalls.keys()) {
      if (this.#lastCalls.size <= LAST_CALLS_KEPT) break;
      this.#lastCalls.delete(oldest);
    }
    this.revision += 1;
    this.paced.raise();
    if (refused_by_switch) this.refusedBySwitch.raise();
  }

  /** The latest call that the window has seen any of these nodes make or allow. */
  lastCall(nodeIds: string[]): LastCall | undefined {
    void this.revision;
    const calls = nodeIds.flatMap((id) => this.#lastCalls.get(id) ?? []);
    return calls.length > 0 ? calls.reduce((a, b) => (b.time > a.time ? b : a)) : undefined;
  }
}

export const callRecord = new CallRecord();
