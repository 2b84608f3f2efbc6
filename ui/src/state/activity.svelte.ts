// The Activity screen's filters.

import type { ActivityFilter, EventType, Outcome } from "../api/types";
import { withShortId } from "../text/agents";

/** One credential, task or person that the trail is narrowed to. */
export interface ActivitySubject {
  field: "node_id" | "task_id" | "person_id";
  id: string;
  label: string;
}

/** What a person has chosen to see of the audit trail. It outlives a visit to another screen. */
class ActivityView {
  outcome = $state<Outcome | "">("");
  eventType = $state<EventType | "">("");
  appId = $state("");
  /** A name or an id, as typed. A link also gives the exact `id` that the text stands for. */
  agent = $state.raw<{ text: string; id?: string }>({ text: "" });
  /** Who caused it. */
  actor = $state("");
  gate = $state("");
  tool = $state("");
  /** How many seconds back, or 0 for all. */
  lastSeconds = $state(0);
  /** Leave routine renewals and sign-ins out of the list. */
  fold = $state(true);
  subject = $state.raw<ActivitySubject>();

  /** `since` is fixed when a filter changes, so that paging does not shift as time passes. */
  readonly filter: ActivityFilter = $derived({
    outcome: this.outcome || undefined,
    event_type: this.eventType || undefined,
    app_id: this.appId || undefined,
    agent: this.agent.id ?? (this.agent.text.trim() || undefined),
    actor: this.actor || undefined,
    gate: this.gate.trim() || undefined,
    tool: this.tool.trim() || undefined,
    since: this.lastSeconds ? new Date(Date.now() - this.lastSeconds * 1000).toISOString() : undefined,
    ...(this.subject && { [this.subject.field]: this.subject.id }),
  });

  get isNarrowed(): boolean {
    return Object.values(this.filter).some(Boolean);
  }

  /** The other filters stay. */
  onlyAgent(id: string, name = ""): void {
    this.agent = { id, text: withShortId(name, id) || id };
  }

  clear(): void {
    this.outcome = this.eventType = "";
    this.appId = this.actor = this.gate = this.tool = "";
    this.agent = { text: "" };
    this.lastSeconds = 0;
    this.subject = undefined;
  }
}

export const activityView = new ActivityView();
