// Converts between a person and their form.

import type { Person, PersonForm, PersonRole } from "../../api/types";
import { draftOfRule, type RuleDraft, rulesToSave } from "../../state/rules/draft";
import { lines } from "../../text/words";

export const ROLE_MEANINGS: Record<PersonRole, string> = {
  member: "Makes apps, edit tokens and grants inside their own scopes, and sees only what hangs under them.",
  auditor: "Reads the chain, the trail and the record of calls, with their arguments. Grants nothing.",
  admin: "May do all that the owner may, except replace the owner's secret.",
};

export interface PersonDraft {
  role: PersonRole;
  /** One a line. */
  scopes: string;
  rules: RuleDraft[];
}

export function draftOf(person?: Person): PersonDraft {
  const { role = "member", scopes = [], rules = [] } = person ?? {};
  return { role, scopes: scopes.join("\n"), rules: rules.map(draftOfRule) };
}

export async function toForm({ role, scopes, rules }: PersonDraft): Promise<PersonForm> {
  return { role, scopes: lines(scopes), rules: role === "member" ? await rulesToSave(rules) : [] };
}
