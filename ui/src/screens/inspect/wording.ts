// Words for the result of inspecting a token.

import type { CallVerdict, Inspection, TokenKind } from "../../api/types";
import type { BadgeProps } from "../../components/Badge.svelte";
import { broker } from "../../state/broker.svelte";
import { kindLabel, reasonAsState } from "../../state/chain/wording";
import { isSuperseded } from "../../state/pasted.svelte";
import { labelOf } from "../../text/labels";

const TOKEN_KINDS: Record<TokenKind, string> = {
  lanyard: "A Lanyard token",
  storage: "A storage token",
  outside_jwt: "A JWT from elsewhere",
  app_secret: "An app's client secret",
  admin_secret: "The admin secret",
  edit_secret: "The edit secret from the environment",
  unknown: "Not a token that this broker knows",
};

export function kindOf({ kind, credential, signature }: Inspection): string {
  if (signature === "unverified") return "An unverified JWT";
  if (kind === "admin_secret" && credential) return "A person's secret";
  return kind === "lanyard" && credential
    ? `A Lanyard token: ${kindLabel(credential.exact_kind ?? credential.kind).toLowerCase()}`
    : labelOf(TOKEN_KINDS, kind);
}

export function verdictOf(inspection: Inspection): BadgeProps {
  const fault = inspection.exact_fault ?? inspection.fault;
  if (!fault && inspection.signature === "unverified")
    return { tone: "warning", text: "Taken at an unprotected gate" };
  if (!fault) return { tone: "good", text: "Live" };
  if (isSuperseded(inspection)) return { tone: "warning", text: "Dead, but its holder is not" };
  if (fault === "issuer_unreachable") return { tone: "warning", text: "Unknown" };
  if (fault === "token_paused" || fault === "token_not_yet_valid")
    return { tone: "warning", text: "Refused for now" };
  // Others may trust the key of a token that is not this broker's own.
  return { tone: "bad", text: inspection.kind === "lanyard" ? "Refused everywhere" : "Refused here" };
}

export function signatureOf({ signature, issuer, kind }: Inspection): string {
  if (signature === "none") return "None: it is not a JWT";
  if (signature === "unverified") return "Not verified, so anyone could have written its claims";
  if (issuer) return `Valid, by the identity provider ${issuer}`;
  return kind === "storage" ? "Valid, under the storage secret" : "Valid, by this broker";
}

export function describeAccess({ tools, refusal }: CallVerdict, wouldAsk = false): string {
  const ifAllowed = broker.hasPeople ? "if it is allowed" : "if you allow it";
  if (refusal) return wouldAsk ? `Only ${ifAllowed}` : reasonAsState(refusal);
  if (tools.includes("*")) return "Any tool";
  return tools.join(", ") + (wouldAsk ? `, and others ${ifAllowed}` : "");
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
