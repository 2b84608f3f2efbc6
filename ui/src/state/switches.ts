// When edits are possible: while the main switch is on, and a member's own too.

import type { Person, Remediation } from "../api/types";
import { abilitiesOf } from "./access";

/** Why edits at a gate are refused. */
export interface SwitchOff {
  /** A sentence, without its full stop. */
  cause: string;
  /** Whether the person at the window can mend it. */
  canTurnOn: boolean;
}

/** Milliseconds until a switch turns off: 0 if it is off, or on only for other gates, and `Infinity` with no time set. */
export function timeOn({ enabled, until, gates }: Remediation, now: () => number, gate?: string): number {
  if (!enabled || (gate !== undefined && gates?.includes(gate) === false)) return 0;
  return until ? Math.max(0, Date.parse(until) - now()) : Infinity;
}

/** `whose` is the person under whom the edit would be made, and `you` the one at the window. */
export function whyOff(
  main: Remediation,
  now: () => number,
  gate: string,
  whose: Person | undefined,
  you: Person | undefined,
): SwitchOff | undefined {
  const off = (one: Remediation) => `is off${timeOn(one, now) > 0 ? " for this gate" : ""}`;
  const may = abilitiesOf(you);
  if (timeOn(main, now, gate) === 0)
    return { cause: `Remediation ${off(main)}`, canTurnOn: may.turnSwitchOn };
  if (!whose?.remediation || timeOn(whose.remediation, now, gate) > 0) return undefined;
  const name = whose.id === you?.id ? "Your own switch" : `The switch of ${whose.name}`;
  return { cause: `${name} ${off(whose.remediation)}`, canTurnOn: may.grant };
}

/** Completes "… is refused". */
export function untilTurnedOn({ canTurnOn }: SwitchOff): string {
  return canTurnOn ? "until you turn it on" : "until an admin turns it on";
}
