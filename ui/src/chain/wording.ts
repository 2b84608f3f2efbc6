import type { Tree } from "../broker/tree";
import type { AuditEvent, CredentialKind, EventType, Reason } from "../broker/types";

export const KINDS: Record<CredentialKind, string> = {
  admin_token: "Admin token",
  app: "App",
  app_token: "App sign-in",
  launch_token: "Launch token",
  agent: "Agent",
  delegate: "Delegate",
  edit_token: "Edit token",
};

const REASONS: Record<Reason, string> = {
  invalid_request: "A malformed request",
  invalid_ttl: "A lifetime out of range",
  not_found: "No such recipient",
  conflict: "Lost a race",
  rate_limited: "Too many attempts",
  foreign_site: "Sent by a web page",
  internal: "A fault in the broker",
  token_missing: "No token shown",
  token_malformed: "A malformed token",
  token_unknown: "An unknown token",
  token_expired: "Used after it expired",
  token_revoked: "Used after revocation",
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
};

const HAPPENINGS: Partial<Record<EventType, string>> = {
  app_registered: "Registered",
  app_authenticated: "Signed in",
  app_updated: "Its settings were changed",
  app_deregistered: "Deregistered",
  launch_token_issued: "Issued",
  agent_registered: "Registered",
  token_issued: "Took its token",
  delegation_created: "Delegated to it",
  token_renewed: "Renewed its token",
  token_released: "Released its token",
  token_revoked: "Revoked",
  edit_token_issued: "Handed over",
  edit_allowed: "Allowed to edit",
};

const BIRTHS: Partial<Record<EventType, string>> = {
  launch_token_issued: "Made a launch token for",
  agent_registered: "Registered",
  token_issued: "Gave a token to",
  delegation_created: "Delegated to",
};

export function whyRefused(event: AuditEvent): string {
  return event.reason ? REASONS[event.reason] : event.detail;
}

/** An event as seen from one node: it is about that node, or about the making of a child. */
export function whatHappened(event: AuditEvent, nodeId: string, tree: Tree): string {
  if (event.outcome === "denied") return whyRefused(event);
  const child = event.node_id === nodeId ? undefined : tree.nodes.get(event.node_id ?? "");
  const birth = BIRTHS[event.event_type];
  if (child && birth) return `${birth} ${child.credential.name}`;
  return HAPPENINGS[event.event_type] ?? event.detail;
}
