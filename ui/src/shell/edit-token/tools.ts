// Tool names to offer for an edit token when no server can list them.

import type { GateStatus } from "../../api/types";
import { list } from "../../text/words";

/** The default while no gate is defined. FlareInspect accepts edit tokens without a gate. */
export const FIRST_GATE = "flareinspect";

/** FlareInspect's mutating tools, where no server can be asked for them. */
export function knownTools(name: string, gate: GateStatus | undefined): string[] | undefined {
  if (!gate)
    return name === FIRST_GATE ? ["flareinspect_apply_remediation", "flareinspect_rollback"] : undefined;
  const isDashboard = gate.kind === "http" && gate.read_only?.includes("POST /api/remediate/plan");
  return isDashboard ? ["POST/api/remediate/apply", "POST/api/remediate/rollback"] : undefined;
}

/** From `post /a, PUT /b` to one word for each route. Rust says whether a call could match it. */
export function routeTools(text: string): string[] {
  const joined = text.replace(/(^|[\s,])([a-z]+)\s*\//gi, (start) =>
    start.toUpperCase().replace(/\s*\/$/, "/"),
  );
  return list(joined);
}
