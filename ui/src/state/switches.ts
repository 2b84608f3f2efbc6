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

/** When a switch turns off: 0 if it is off, or on only for other gates, and `Infinity` with no time set. */
export function endOf({ enabled, until, gates }: Remediation, gate?: string): number {
  if (!enabled || (gate !== undefined && gates?.includes(gate) === false)) return 0;
  return until ? Date.parse(until) : Infinity;
}

/** It reads the clock only for a switch that has a time set. */
export function isOn(remediation: Remediation, now: () => number, gate?: string): boolean {
  const end = endOf(remediation, gate);
  return end === Infinity || (end > 0 && end > now());
}

/** `whose` is the person under whom the edit would be made, and `you` the one at the window. */
export function whyOff(
  main: Remediation,
  now: () => number,
  gate: string,
  whose: Person | undefined,
  you: Person | undefined,
): SwitchOff | undefined {
  const off = (one: Remediation) => `is off${isOn(one, now) ? " for this gate" : ""}`;
  const may = abilitiesOf(you);
  if (!isOn(main, now, gate)) return { cause: `Remediation ${off(main)}`, canTurnOn: may.turnSwitchOn };
  if (!whose?.remediation || isOn(whose.remediation, now, gate)) return undefined;
  const name = whose.id === you?.id ? "Your own switch" : `The switch of ${whose.name}`;
  return { cause: `${name} ${off(whose.remediation)}`, canTurnOn: may.grant };
}

/** Completes "… is refused". */
export function untilTurnedOn({ canTurnOn }: SwitchOff): string {
  return canTurnOn ? "until you turn it on" : "until an admin turns it on";
}
