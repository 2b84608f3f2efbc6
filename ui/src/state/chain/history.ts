// Words for a credential's audit events, as seen from that credential.

import type { AuditEvent, Credential, EventType } from "../../api/types";
import { lookUp } from "../../text/labels";
import { actorName, sentenceOf } from "../../text/people";
import type { Tree } from "../tree";
import { howRevoked } from "./ending";
import { whyRefused } from "./wording";

const OWN_EVENTS: Partial<Record<EventType, string>> = {
  app_registered: "Registered",
  app_authenticated: "Signed in",
  app_updated: "Its settings were changed",
  app_secret_rotated: "Its secret was replaced",
  app_paused: "Paused",
  app_resumed: "Resumed",
  app_deregistered: "Deregistered",
  launch_token_issued: "Issued",
  agent_registered: "Registered",
  token_issued: "Took its token",
  delegation_created: "Delegated to it",
  token_renewed: "Renewed its token",
  token_released: "Released its token",
  edit_token_issued: "Handed over",
  grant_lapsed: "Ended with its agent's token",
  edit_allowed: "Allowed to edit",
  storage_token_issued: "Issued",
  approval_requested: "Asked to edit",
  approval_kept: "Gave up waiting, and its request was kept",
  approval_granted: "Its request was allowed",
};

const CHILD_EVENTS: Partial<Record<EventType, string>> = {
  launch_token_issued: "Made a launch token for",
  agent_registered: "Registered",
  token_issued: "Gave a token to",
  delegation_created: "Delegated to",
  storage_token_issued: "Took a storage token for",
};

/** The event is about the credential, the making of a child, or the change that ended it. `names` are by node id. */
export function whatHappened(
  event: AuditEvent,
  credential: Credential,
  tree: Tree,
  names: Record<string, string | undefined>,
): string {
  const { event_type, outcome, node_id = "", revocation_id } = event;
  const detail = sentenceOf(event, tree.hasPeople);
  if (event_type === "host_refused") return `${event.target} has no gate that it may use`;
  if (outcome === "denied") return whyRefused(event);
  if (outcome !== "success") return `${outcome}: ${detail}`;
  if (revocation_id && revocation_id === credential.ended_by?.revocation_id)
    return `Revoked ${howRevoked(credential, tree)}`;
  if (credential.kind === "person") return detail;
  if (node_id !== credential.id) {
    const name = lookUp(names, node_id) ?? tree.nodes.get(node_id)?.credential.name;
    if (event_type === "token_issued" && credential.run && name) return `Took a run token: ${name}`;
    const verb = lookUp(CHILD_EVENTS, event_type);
    return name && verb ? `${verb} ${name}` : detail;
  }
  if (event_type === "token_revoked") return revocationOf(event, credential);
  if (event_type === "grant_issued" || (event_type === "approval_granted" && credential.kind === "approval"))
    return `Given by ${actorName(event.actor, tree.hasPeople)}`;
  return lookUp(OWN_EVENTS, event_type) ?? detail;
}

/** For a revocation that named the credential, and is not known to have ended it. */
function revocationOf({ level, count }: AuditEvent, { kind, state, ended_by }: Credential): string {
  if (count === 0) return "A revocation found nothing left to end";
  if (level === "chain") return "Its delegations were revoked";
  if (kind === "app") return "All under it was revoked";
  // An older broker does not say what ended a credential.
  return state === "revoked" && !ended_by ? "Revoked" : "A revocation named it";
}
