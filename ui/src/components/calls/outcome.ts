// The badge that says how a call ended.

import type { CallOutcome, RecordedCall } from "../../api/types";
import { isUnanswered } from "../../state/chain/wording";
import { type BadgeProps, badgeFor } from "../Badge.svelte";

const OUTCOMES: Record<CallOutcome, BadgeProps> = {
  ok: { tone: "good", text: "OK" },
  refused: { tone: "bad", text: "Refused" },
  failed: { tone: "bad", text: "Failed" },
  cancelled: { tone: "warning", text: "Cancelled" },
  unknown: { tone: "warning", text: "Unknown" },
};

export function outcomeBadge({ outcome, running, via, reason }: RecordedCall): BadgeProps {
  if (running) return { tone: "plain", text: "Running" };
  if (outcome === "refused" && isUnanswered(reason)) return { tone: "plain", text: "Unanswered" };
  // The tool makes the edit itself, so the broker does not learn whether it worked.
  if (via === "edit_check" && outcome === "ok") return { tone: "good", text: "Allowed" };
  return badgeFor(OUTCOMES, outcome);
}
