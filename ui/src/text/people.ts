// Words for people and their roles.

import type { AuditEvent, PersonRole } from "../api/types";
import { labelOf } from "./labels";

/** The `actor` of what is done with the admin secret. */
export const OWNER = "admin";

const ROLES: Record<PersonRole | "owner", string> = {
  owner: "Owner",
  admin: "Admin",
  member: "Member",
  auditor: "Auditor",
};

export const roleLabel = (role: string) => labelOf(ROLES, role);

/** An actor is the owner, a person, or an app by its id. No person's name starts as an app's id does. */
export const isPerson = (actor: string) => actor !== OWNER && !actor.startsWith("app-");

/** Completes "by …". Until a broker has people, its owner is just an admin. */
export function actorName(actor: string | null | undefined, hasPeople: boolean): string {
  if (actor && actor !== OWNER) return actor;
  return actor && hasPeople ? "the owner" : "an admin";
}

/** An event's sentence. The trail calls the owner "an admin", which among people would name another role. */
export function sentenceOf(
  { detail, actor }: Pick<AuditEvent, "detail" | "actor">,
  hasPeople: boolean,
): string {
  return actor === OWNER ? detail.replace(/^an admin /, `${actorName(actor, hasPeople)} `) : detail;
}
