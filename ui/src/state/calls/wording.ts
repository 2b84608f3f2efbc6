// Words for calls: their counts, their callers, and what allowed them.

import type {
  AllowedBy,
  AllowedByKind,
  CallCounts,
  CallSummary,
  LastCall,
  RecordedCall,
} from "../../api/types";
import { labelOf } from "../../text/labels";
import { actorName } from "../../text/people";
import { timeOrDay } from "../../text/time";
import { count, formatNumber } from "../../text/words";
import { isUnanswered, reasonLabel } from "../chain/wording";

const ALLOWED_BY: Record<AllowedByKind, string> = {
  edit_token: "An edit token",
  grant: "A grant",
  approval_once: "An approval of this one call",
  approval_for_a_time: "An approval for a time",
  scope: "Its scope",
  outside: "An outside token",
  shared_secret: "The shared edit secret",
};

/** `41 reads, 3 edits, 1 refused, 2 not sent`. The calls that failed are also in one of those. */
export function summarize({ reads, edits, refused, unsent, failed }: CallCounts): string {
  if (reads + edits + refused + unsent === 0) return "No calls";
  const notSent = unsent > 0 ? `, ${formatNumber(unsent)} not sent` : "";
  const sorts = `${count(reads, "read")}, ${count(edits, "edit")}, ${formatNumber(refused)} refused${notSent}`;
  return failed > 0 ? `${sorts} · ${formatNumber(failed)} failed` : sorts;
}

/** How many of the latest calls are counted unless a person asks for all, since the record can hold millions. */
export const CALLS_COUNTED = 10_000;

/** The same for a whole summary, which says so if it leaves out older calls. */
export function summarizeTotal({ total, is_partial }: CallSummary): string {
  return `${is_partial ? `Of the latest ${formatNumber(CALLS_COUNTED)}: ` : ""}${summarize(total)}`;
}

/** What a row adds to its outcome, when a person or a rule decided it. */
export function whatDecided({ reason, allowed_by }: RecordedCall): string {
  if (reason === "rule_violation") return "broke a rule";
  if (reason === "approval_denied") return "denied by a person";
  return allowed_by?.kind.startsWith("approval_") ? "allowed by a person" : "";
}

export function callerOf({ agent_name, app_name }: RecordedCall): string {
  return agent_name ?? app_name ?? "Unknown caller";
}

/** The person whom the caller hangs under. Undefined for a caller that is not in the tree. */
export function whoseCall({ person, person_id, node_id }: RecordedCall): string | undefined {
  if (person_id) return person ?? "A removed person";
  return node_id ? "The owner" : undefined;
}

/** A call that stops waiting gets `approval_lapsed` even if its request is kept, and so has not lapsed. */
export function whyNotRun(reason: string): string {
  return isUnanswered(reason) ? "Nobody answered in time" : reasonLabel(reason);
}

export function whoAllowed({ kind, name, given_by, actor }: AllowedBy, hasPeople = false): string {
  const label = labelOf(ALLOWED_BY, kind);
  // An approval is named after the agent that it is for, and an edit token with no label after its kind.
  const isTelling = name && !kind.startsWith("approval_") && !label.endsWith(name.toLowerCase());
  const giver = given_by ? `, given by ${actorName(given_by, hasPeople)}` : "";
  const under = hasPeople && actor && actor !== given_by ? `, under ${actorName(actor, true)}` : "";
  return `${label}${isTelling ? ` (${name})` : ""}${giver}${under}`;
}

/** `10:04:05 read at files`. */
export function describeLastCall({ at, gate, mutating, outcome }: LastCall): string {
  // An unknown outcome is that of a call that was sent, and has not been seen to end.
  const sort = outcome === "ok" || outcome === "unknown" ? (mutating ? "edit" : "read") : outcome;
  return `${timeOrDay(at)} ${sort}${gate && ` at ${gate}`}`;
}
