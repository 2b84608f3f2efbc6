// Words for what rules would have done to recorded calls. The broker decides.

import type { RecordGap, TrialCall, TrialReport } from "../../api/types";
import { labelOf } from "../../text/labels";
import { capitalize, count, formatNumber } from "../../text/words";

const GAPS: Record<RecordGap, string> = {
  cut: "the record has only the start of",
  not_kept: "its arguments were not kept",
};

export function summarizeTrial({ looked_at, refused, uncertain, has_older }: TrialReport): string {
  if (looked_at === 0) return "No recorded call to try it on.";
  const calls = `${has_older ? "the latest " : ""}${count(looked_at, "recorded call")}`;
  if (uncertain === 0)
    return `Would have refused ${refused > 0 ? formatNumber(refused) : "none"} of ${calls}.`;
  return `Would have refused at least ${formatNumber(refused)} of ${calls}. Not certain of ${formatNumber(uncertain)} more.`;
}

export function wordTried({ violation, doubt, cut }: TrialCall): string {
  if (!doubt) return capitalize(violation?.cause ?? "");
  const places = cut.map((pointer) => pointer.split("/").slice(2).join(".") || "its arguments");
  const gap = `Not certain: ${labelOf(GAPS, doubt)}${doubt === "cut" ? ` ${places.join(", ")}` : ""}`;
  return violation ? `${gap}. By what it has, ${violation.cause}` : gap;
}
