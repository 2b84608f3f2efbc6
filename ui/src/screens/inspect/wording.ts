// Words for the result of inspecting a token.

import type { CallVerdict, Inspection, Reason, TokenKind } from "../../api/types";
import { kindLabel, reasonLabel } from "../../state/chain/wording";
import { labelOf, lookUp } from "../../text/labels";

const TOKEN_KINDS: Record<TokenKind, string> = {
  lanyard: "A Lanyard token",
  storage: "A storage token",
  outside_jwt: "A JWT from elsewhere",
  app_secret: "An app's client secret",
  admin_secret: "The admin secret",
  edit_secret: "The edit secret from the environment",
  unknown: "Not a token that this broker knows",
};

/** Reasons worded as a token's present state. `reasonLabel` words them as past events. */
const STATES: Partial<Record<Reason, string>> = {
  token_missing: "There is no token in this text",
  token_malformed: "It is malformed, or was cut short",
  token_unknown: "No credential here matches it",
  token_expired: "It has expired",
  token_not_yet_valid: "It is not valid yet",
  token_revoked: "It was revoked",
  token_released: "Its holder released it",
  token_renewed: "It was renewed, and only the newer token works",
  token_spent: "It is spent",
  bad_signature:
    "No key that this broker trusts signed it. It may be cut short, or its key may have been dropped",
  insufficient_scope: "It has no scope for this gate",
  no_edit_scope: "It is not an edit token for this gate",
  remediation_disabled: "Remediation is off",
  uses_exhausted: "It has no calls left",
};

export const because = (reason: string) => lookUp(STATES, reason) ?? reasonLabel(reason);

export function kindOf({ kind, credential, signature }: Inspection): string {
  if (signature === "unverified") return "An unverified JWT";
  return kind === "lanyard" && credential
    ? `A Lanyard token: ${kindLabel(credential.kind).toLowerCase()}`
    : labelOf(TOKEN_KINDS, kind);
}

export function signatureOf({ signature, issuer, kind }: Inspection): string {
  if (signature === "none") return "None: it is not a JWT";
  if (signature === "unverified") return "Not verified, so anyone could have written its claims";
  if (issuer) return `Valid, by the identity provider ${issuer}`;
  return kind === "storage" ? "Valid, under the storage secret" : "Valid, by this broker";
}

export function describeAccess({ tools, refusal }: CallVerdict): string {
  if (refusal) return because(refusal);
  return tools.includes("*") ? "Any tool" : tools.join(", ");
}

/** Where a token that is not meant for gates is used. */
export function worksAt({ kind, credential }: Inspection): string | undefined {
  if (kind === "storage") return "The S3 gateway";
  if (kind === "app_secret" || kind === "admin_secret") return "The broker, to sign in";
  return credential?.kind === "launch_token" ? "The broker, to register an agent" : undefined;
}

/** Whether a table of gates adds anything. It does not if the summary gives one reason for all of them. */
export function concernsGates(inspection: Inspection): boolean {
  return inspection.gates.some(({ read }) => !read.refusal) || !(inspection.fault || worksAt(inspection));
}
