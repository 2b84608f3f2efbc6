// Words for kinds of credential, and reasons for refusal.

import type { CredentialKind, Reason } from "../../api/types";
import { labelOf, lookUp } from "../../text/labels";

const KINDS: Record<CredentialKind, string> = {
  admin_token: "Admin token",
  app: "App",
  app_token: "App sign-in",
  launch_token: "Launch token",
  agent: "Agent",
  delegate: "Delegate",
  edit_token: "Edit token",
  approval: "Approval",
  grant: "Grant",
  storage_token: "Storage token",
  run_token: "Run token",
  person: "Person",
  person_token: "Sign-in",
};

const REASONS: Record<Reason, string> = {
  invalid_request: "A malformed request",
  invalid_ttl: "A lifetime out of range",
  not_found: "No such recipient",
  conflict: "Lost a race",
  rate_limited: "Over a limit",
  foreign_site: "Sent by a web page",
  internal: "A fault in the broker",
  token_missing: "No token shown",
  token_malformed: "A malformed token",
  token_unknown: "An unknown token",
  token_expired: "Used after it expired",
  token_revoked: "Used after revocation",
  token_paused: "Used while its app was paused",
  app_paused: "Its app was paused",
  wrong_subject: "For another subject",
  wrong_algorithm: "Signed with another algorithm",
  token_released: "Used after its release",
  token_renewed: "An old token, since renewed",
  token_spent: "Used after it was spent",
  bad_signature: "A bad signature",
  bad_nonce: "A bad challenge",
  wrong_secret: "A wrong secret",
  above_ceiling: "Above the ceiling",
  wider_than_launch_token: "Wider than the launch token",
  wider_than_delegator: "Wider than it holds",
  insufficient_scope: "Not a scope it holds",
  too_deep: "Delegated too many times",
  task_revoked: "Its task was revoked",
  cannot_delegate: "It may not delegate",
  cannot_renew: "It may not be renewed",
  not_owner: "Another app's credential",
  remediation_disabled: "Remediation was off",
  no_edit_scope: "No edit scope for that",
  uses_exhausted: "No calls left",
  rule_violation: "It broke a rule",
  host_refused: "It may use no gate at that host",
  approval_denied: "Its request was denied",
  approval_lapsed: "Its request lapsed",
  too_slow: "Too slow a request",
  too_large: "Too large a request",
  token_not_yet_valid: "Used before its time",
  wrong_issuer: "From another issuer",
  wrong_audience: "Meant for another audience",
  issuer_unreachable: "Its issuer did not answer",
  not_loopback: "Not from this computer",
  upstream_failed: "The tool failed",
  token_ambiguous: "Neither fenced nor an owner's",
  wrong_token_use: "Not a storage token",
  fence_malformed: "A malformed fence",
  not_strict_shape: "Not of the strict shape",
  wider_than_agent: "Wider than it holds",
  operation_closed: "Closed to a fenced token",
  other_bucket: "Another bucket",
  perm_missing: "Not a permission it holds",
  outside_prefix: "Outside ai/",
  dot_segment: "A key with . or .. in it",
  deny_list_unreachable: "The deny-list was unreachable",
  upstream_silent: "The tool did not answer",
};

/** Reasons worded as a token's present state. `REASONS` words them as past events. */
const REASONS_AS_STATES: Partial<Record<Reason, string>> = {
  token_missing: "There is no token in this text",
  token_malformed: "It is malformed, or was cut short",
  token_unknown: "No credential here matches it",
  token_expired: "It has expired",
  token_not_yet_valid: "It is not valid yet",
  token_revoked: "It was revoked",
  token_paused: "Its app is paused",
  wrong_subject: "Its subject is not one that its provider is trusted for",
  wrong_algorithm: "It is signed with another algorithm than its provider's key is for",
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

export const kindLabel = (kind: string) => labelOf(KINDS, kind);
export const reasonLabel = (reason: string) => labelOf(REASONS, reason);
/** The broker records a request that lapsed as a refusal, though nobody refused it. */
export const isUnanswered = (reason: string | null | undefined) => reason === "approval_lapsed";
export const refusalLabel = (reason: string | null | undefined) =>
  isUnanswered(reason) ? "Unanswered" : "Refused";
export const reasonAsState = (reason: string) => lookUp(REASONS_AS_STATES, reason) ?? reasonLabel(reason);

/** An AgentWrit broker may give a sentence and no reason. */
export function whyRefused({
  reason,
  exact_reason,
  detail,
}: {
  reason?: string | null;
  exact_reason?: string;
  detail: string | null;
}): string {
  return reason ? reasonLabel(exact_reason ?? reason) : (detail ?? "");
}
