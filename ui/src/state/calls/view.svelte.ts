// The Calls screen's filters.

import type { CallFilter, CallOutcome, Credential } from "../../api/types";
import { titleOf } from "../chain/content";

/** What a link has narrowed the record to. */
export interface CallSubject {
  filter: CallFilter;
  /** Completes "Only …". */
  label: string;
}

export interface TimeRange {
  since: string;
  until: string;
}

/** The calls that a credential made or allowed. Undefined for the kinds that can do neither. */
export function subjectOf(credential: Credential): CallSubject | undefined {
  const { id, app_id } = credential;
  const kind = credential.exact_kind ?? credential.kind;
  // A run token's calls are recorded as its agent's.
  if (credential.kind === "admin_token" || kind === "launch_token" || kind === "run_token") return undefined;
  if (kind === "person") return { filter: { person_id: id }, label: `those under ${credential.name}` };
  if (kind === "app_token") return app_id ? { filter: { app_id }, label: "its app" } : undefined;
  return { filter: kind === "app" ? { app_id: id } : { node_id: id }, label: titleOf(credential) };
}

/** What a person has chosen to see of the record. It outlives a visit to another screen. */
class CallsView {
  sort = $state<"reads" | "edits" | "">("");
  outcome = $state<CallOutcome | "">("");
  gate = $state("");
  appId = $state("");
  /** How many seconds back, or 0 for all. */
  lastSeconds = $state(0);
  /** Chosen on the chart. */
  range = $state.raw<TimeRange>();
  subject = $state.raw<CallSubject>();
  /** Text to find in the arguments. It is not in `filter`, since a count cannot take it. */
  search = $state("");
  /** While set, the screen shows this call alone. */
  callId = $state<string>();

  readonly filter: CallFilter = $derived({
    mutating: this.sort ? this.sort === "edits" : undefined,
    outcome: this.outcome || undefined,
    gate: this.gate || undefined,
    app_id: this.appId || undefined,
    ...this.subject?.filter,
    ...(this.lastSeconds > 0 && { since: new Date(Date.now() - this.lastSeconds * 1000).toISOString() }),
    ...this.range,
  });

  get isFiltered(): boolean {
    return Object.values(this.filter).some((value) => value !== undefined);
  }

  narrowTo(subject: CallSubject | undefined): void {
    // What a drop-down list can show goes there, so that the list never contradicts the subject.
    const { gate = "", outcome = "", ...rest } = subject?.filter ?? {};
    this.gate = gate;
    this.outcome = outcome;
    this.subject = subject && Object.keys(rest).length > 0 ? { ...subject, filter: rest } : undefined;
    this.sort = this.appId = this.search = "";
    this.lastSeconds = 0;
    this.range = this.callId = undefined;
  }
}

export const callsView = new CallsView();
