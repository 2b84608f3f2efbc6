// The page's copy of the remediation switch.
//
// In a flood of events the feed can be seconds behind. So a pushed change is taken only as a cue to ask the
// broker, and cannot undo what a person's click has done since.

import { remediation, setRemediation } from "../api/commands";
import type { Remediation, RemediationUpdate } from "../api/types";
import type { MutationError } from "./mutation.svelte";

class RemediationState {
  current = $state.raw<Remediation>({ enabled: false });
  /** Only the answer to the latest question counts. */
  #questions = 0;

  async set(update: RemediationUpdate): Promise<void> {
    this.current = await setRemediation(update);
    this.refresh(this.current);
  }

  /** Changes which gates a switch that is on is on for, and keeps the time at which it goes off. */
  setGates(gates: string[] | undefined): Promise<void> {
    const { enabled, until } = this.current;
    const seconds = until ? Math.floor((Date.parse(until) - Date.now()) / 1000) : null;
    if (!enabled || (seconds !== null && seconds < 1)) return this.set({ enabled: false, for_seconds: null });
    return this.set({ enabled, for_seconds: seconds, ...(gates && { gates }) });
  }

  /** `lastHeard` stands if the broker cannot be asked. */
  async refresh(lastHeard: Remediation): Promise<void> {
    const question = ++this.#questions;
    const answer = await remediation().catch(() => lastHeard);
    if (question === this.#questions) this.current = answer;
  }
}

export const remediationSwitch = new RemediationState();

/** Words for the error of a move. A broker that did not answer may still have made it. */
export function switchFailure({ message, is_unanswered }: MutationError): string {
  return `The switch ${is_unanswered ? "may have moved, or not" : "did not move"}: ${message}`;
}
