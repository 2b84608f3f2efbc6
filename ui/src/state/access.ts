// What the window offers to whom. The broker decides; this only keeps out of sight what it would refuse.

import type { App, Perm, Person, PersonRole } from "../api/types";

export type Role = "owner" | PersonRole;

export const SCREENS = [
  "chain",
  "requests",
  "gates",
  "keys",
  "storage",
  "apps",
  "calls",
  "activity",
  "inspect",
  "settings",
  // Last, so that nothing moves when the first person is added.
  "people",
] as const;
export type ScreenName = (typeof SCREENS)[number];
const ON_AGENTWRIT: ScreenName[] = ["chain", "apps", "activity", "settings"];

export interface Abilities {
  /** Make and change apps, answer requests and revoke, within what they see. */
  grant: boolean;
  /** Make a grant or an edit token. */
  handOver: boolean;
  /** Read and change gates' definitions, keys, storage, webhooks, backups and people, and try rules on the record. */
  administer: boolean;
  turnSwitchOn: boolean;
  replaceAdminSecret: boolean;
  /** See what hangs under other people, and so verify the whole trail. */
  seeOthers: boolean;
}

/** `person` is undefined for the owner. A role that this page does not know gets the least. */
export function roleOf(person: Person | undefined): Role {
  if (!person) return "owner";
  return person.role === "admin" || person.role === "member" ? person.role : "auditor";
}

export function abilitiesOf(person: Person | undefined): Abilities {
  const role = roleOf(person);
  const isAdmin = role === "owner" || role === "admin";
  return {
    grant: role !== "auditor",
    handOver: isAdmin || (role === "member" && editableGates(person)?.length !== 0),
    administer: isAdmin,
    turnSwitchOn: isAdmin,
    replaceAdminSecret: role === "owner",
    seeOthers: role !== "member",
  };
}

/** In the navigation's order. */
export function screensOf(
  person: Person | undefined,
  broker: { isAgentWrit: boolean; listsPeople: boolean },
): ScreenName[] {
  if (broker.isAgentWrit) return ON_AGENTWRIT;
  const { grant, administer } = abilitiesOf(person);
  const isOffered: Partial<Record<ScreenName, boolean>> = {
    gates: grant,
    keys: administer,
    storage: grant && (limitsOf(person)?.some((scope) => scope.split(":")[1] === "storage") ?? true),
    people: administer && broker.listsPeople,
  };
  return SCREENS.filter((screen) => isOffered[screen] ?? true);
}

/** The gates at which a member has something to hand over. Undefined if they may at any. */
export function editableGates(person: Person | undefined): string[] | undefined {
  const gates = limitsOf(person)?.flatMap((scope) => /^edit:gate\/([^:]+):/.exec(scope)?.[1] ?? []);
  return gates && [...new Set(gates)];
}

/** The tools at a gate that a member's scopes name. Undefined if they may give any. */
export function toolsAt(
  person: Person | undefined,
  action: "read" | "edit",
  gate: string,
): string[] | undefined {
  return identifiersOf(person, `${action}:gate/${gate}:`);
}

/** The buckets in which a member has a permission. Undefined if they have it in any. */
export function bucketsFor(person: Person | undefined, permission: Perm): string[] | undefined {
  return identifiersOf(person, `${permission}:storage:`);
}

/** A member's agent can ask for an edit that only an admin can allow. */
export function mayAllow(
  person: Person | undefined,
  { gate, tool }: { gate: string; tool: string },
): boolean {
  return abilitiesOf(person).grant && (toolsAt(person, "edit", gate)?.includes(tool) ?? true);
}

/** Whether they can see what `maker` made. An admin's grant or approval for a member's agent hangs under that admin. */
export function seesWorkOf(person: Person | undefined, maker: string | undefined): boolean {
  return abilitiesOf(person).seeOthers || maker === undefined || maker === person?.name;
}

/** A member cannot undo an admin's pause. */
export function mayResume(person: Person | undefined, app: App): boolean {
  const { grant, administer } = abilitiesOf(person);
  return administer || (grant && !app.paused_by_admin);
}

/** The scopes that bound what a person gives. Undefined if none do. */
function limitsOf(person: Person | undefined): string[] | undefined {
  if (!person || person.role === "admin") return undefined;
  const scopes = person.scopes ?? [];
  return scopes.includes("*:*:*") ? undefined : scopes;
}

/** What follows `start` in a person's scopes. Undefined if that is anything. */
function identifiersOf(person: Person | undefined, start: string): string[] | undefined {
  const named = limitsOf(person)?.flatMap((scope) =>
    scope.startsWith(start) ? scope.slice(start.length) : [],
  );
  return named?.includes("*") ? undefined : named;
}
