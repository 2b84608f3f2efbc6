// The calls that match one filter, read a page at a time.

import { calls, listedCall } from "../../api/commands";
import { asCommandError } from "../../api/errors";
import type { CallFilter, ListedCall } from "../../api/types";

const PAGE = 100;

export class Listing {
  /** Newest first. */
  calls = $state.raw<ListedCall[]>([]);
  /** Where to go on from: undefined before the first page, and null after the last. */
  next = $state<number | null>();
  /** How much of the record has been looked through, from 0 to 1. */
  progress = $state(0);
  dropped = $state(0);
  error = $state<string>();
  /** Older calls are being read or searched. */
  isExtending = $state(false);
  isFollowing = $state(false);

  readonly #filter: CallFilter;
  /** Counts interruptions. A reply that was asked for before the last one is ignored. */
  #turn = 0;
  #isUpdating = false;
  #isUpdateDue = false;

  /** A search does not follow new calls, since each would start it again. */
  constructor(filter: CallFilter) {
    this.#filter = filter;
    this.isFollowing = !filter.q;
  }

  /** Stops following, and cancels a search. */
  pause(): void {
    this.#turn += 1;
    this.isFollowing = this.isExtending = this.#isUpdateDue = false;
  }

  follow(): void {
    this.pause();
    this.isFollowing = true;
    this.update();
  }

  /** Catches up with the record. It sends one request at a time, so a burst of calls costs two. */
  async update(): Promise<void> {
    this.#isUpdateDue = true;
    if (this.#isUpdating) return;
    this.#isUpdating = true;
    while (this.#isUpdateDue) {
      this.#isUpdateDue = false;
      await (this.isFollowing ? this.#read([], undefined) : this.#settleRunning());
    }
    this.#isUpdating = false;
  }

  /** Adds a page of older calls. */
  async extend(): Promise<void> {
    if (this.next === null) return;
    this.pause();
    const turn = this.#turn;
    this.isExtending = true;
    await this.#read(this.calls, this.next);
    if (turn === this.#turn) this.isExtending = false;
  }

  /** The broker looks through a bounded stretch for each reply, so filling a page can take many. */
  async #read(kept: ListedCall[], from: number | undefined): Promise<void> {
    const turn = this.#turn;
    const found: ListedCall[] = [];
    let after: number | null | undefined = from;
    try {
      while (after !== null && found.length < PAGE) {
        const page = await calls({ ...this.#filter, after, limit: PAGE - found.length });
        if (turn !== this.#turn) return;
        found.push(...page.calls);
        after = page.next;
        this.calls = [...kept, ...found];
        this.next = page.next;
        this.progress = page.progress;
        this.dropped = page.dropped;
        this.error = undefined;
      }
    } catch (thrown) {
      if (turn === this.#turn) this.error = asCommandError(thrown).message;
    }
  }

  /** A paused list gains no rows, but does not go on saying that a call runs once it has ended. */
  async #settleRunning(): Promise<void> {
    for (const { id } of this.calls.filter((call) => call.running)) {
      // If this fails, the next update asks again.
      const now = await listedCall(id).catch(() => undefined);
      if (now && !now.running) this.calls = this.calls.map((call) => (call.id === id ? now : call));
    }
  }
}
