// What the window says of a key's state, and of a gate's in the light of its keys.

import type { CallOutcome, GateStatus, StoredSecret } from "../../api/types";
import { day, dayAndTime, HOUR, MINUTE } from "../../text/time";
import { visible } from "../../text/visible";
import { count } from "../../text/words";

const DAY = 24 * HOUR;
const MOST_PRESSING_FIRST = ["command_failed", "rejected", "expired", "expiring"];

export interface Standing {
  tone: "plain" | "good" | "warning" | "bad";
  text: string;
}

const WORKING: Standing = { tone: "good", text: "Working" };
const UNUSED: Standing = { tone: "plain", text: "Not used yet" };

/** Whether calls with it are likely to fail now. An expiry that is only near is not. */
export function isBroken({ attention }: StoredSecret): boolean {
  return !!attention && attention !== "expiring";
}

/** Those that need attention come first, the most pressing at the top. The rest go by name. */
export function byAttention(keys: StoredSecret[]): StoredSecret[] {
  const rank = ({ attention, warnings }: StoredSecret) =>
    attention
      ? MOST_PRESSING_FIRST.indexOf(attention)
      : MOST_PRESSING_FIRST.length + Number(warnings.length === 0);
  const expiry = ({ attention, expires_at }: StoredSecret) =>
    attention === "expiring" && expires_at ? Date.parse(expires_at) : 0;
  return [...keys].sort((a, b) => rank(a) - rank(b) || expiry(a) - expiry(b) || a.name.localeCompare(b.name));
}

/** Undefined for an older broker, which knows nothing of a key's state. */
export function keyStanding(key: StoredSecret): Standing | undefined {
  if (key.attention === "command_failed") return { tone: "bad", text: "Command failed" };
  if (key.attention === "rejected") return { tone: "bad", text: "Rejected" };
  if (key.attention === "expired") return { tone: "bad", text: "Expired" };
  if (key.attention === "expiring") return { tone: "warning", text: "Expires soon" };
  if (key.attention) return { tone: "warning", text: visible(key.attention) };
  if (key.status === "unused") return UNUSED;
  if (key.status !== "ok") return key.status ? { tone: "plain", text: visible(key.status) } : undefined;
  if (key.working) return WORKING;
  return failures(key.recent_failures, key.recent_calls) ?? { tone: "plain", text: "In use" };
}

/** Why a key needs attention, as a sentence about `subject`. */
export function problemOf(key: StoredSecret, subject = "it"): string | undefined {
  const { attention, rejection, expires_at, command_error } = key;
  if (attention === "command_failed") return `the command that fetches ${subject} failed: ${command_error}`;
  if (attention === "rejected" && rejection)
    return `the upstream of ${rejection.gate} rejected ${subject} with a 401 on ${dayAndTime(rejection.at)}.`;
  if (attention === "expired" && expires_at) return `${subject} expired on ${day(expires_at)}.`;
  if (attention === "expiring" && expires_at) return `${subject} expires on ${day(expires_at)}.`;
  return attention ? `${subject} needs attention: ${attention}` : undefined;
}

/**
 * A gate is "Working" only if its last call succeeded and nothing casts doubt on its keys.
 * `outcomes` are those of its recent calls, newest first.
 */
export function gateStanding(
  { health, command }: Pick<GateStatus, "health" | "command">,
  keys: StoredSecret[],
  outcomes: CallOutcome[],
): Standing {
  const has = (attention: string) => keys.some((key) => key.attention === attention);
  if (has("command_failed")) return { tone: "bad", text: "Key unavailable" };
  if (has("rejected")) return { tone: "bad", text: "Key rejected" };
  if (health.state === "failing") return { tone: "bad", text: "Failing" };
  if (has("expired")) return { tone: "bad", text: "Key expired" };
  // It may have been used before it was saved, or before the broker started.
  if (health.state === "idle") return { tone: "plain", text: "Idle" };
  if (health.state !== "ok") return { tone: "plain", text: visible(health.state) };

  const sent = outcomes.filter((outcome) => outcome === "ok" || outcome === "failed");
  // A key that only some calls carry, such as an OAuth client's secret, may never have been sent.
  const used = keys.filter((key) => key.status !== "unused");
  // A local server keeps its upstream's answers to itself.
  const areKeysGood = keys.length === 0 || (!command && used.length > 0 && used.every((key) => key.working));
  if (areKeysGood && sent[0] !== "failed") return WORKING;
  const failed = sent.filter((outcome) => outcome === "failed").length;
  return failures(failed, sent.length) ?? { tone: "plain", text: "Answering" };
}

/** The gates, and all else, that refer to a key. */
export function usersOf({ used_by, places }: StoredSecret): string[] {
  const others = places.filter(({ kind }) => kind !== "gate");
  const named = others.map(({ kind, name }) =>
    kind === "deny_list" ? "the deny-list" : `the ${kind} ${name}`,
  );
  return [...new Set([...used_by, ...named])];
}

/** Rounded down to its largest unit: `5 minutes`, `3 days`. */
export function roughly(milliseconds: number): string {
  if (milliseconds >= DAY) return count(Math.floor(milliseconds / DAY), "day");
  if (milliseconds >= HOUR) return count(Math.floor(milliseconds / HOUR), "hour");
  return milliseconds >= MINUTE ? count(Math.floor(milliseconds / MINUTE), "minute") : "under a minute";
}

function failures(failed: number, calls: number): Standing | undefined {
  return failed > 0
    ? { tone: "warning", text: `${failed} of ${count(calls, "recent call")} failed` }
    : undefined;
}
