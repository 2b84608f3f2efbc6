// The label of each type of audit event.

import type { EventType } from "../api/types";
import { labelOf } from "./labels";

const EVENTS: Record<EventType, string> = {
  admin_auth: "Admin signed in",
  admin_auth_failed: "Admin sign-in failed",
  admin_secret_changed: "Admin secret made",
  agent_registered: "Agent registered",
  app_auth_failed: "App sign-in failed",
  app_authenticated: "App signed in",
  app_deregistered: "App deregistered",
  app_paused: "App paused",
  app_resumed: "App resumed",
  app_registered: "App registered",
  app_secret_rotated: "App secret replaced",
  app_updated: "App changed",
  approval_denied: "Request denied",
  approval_granted: "Request allowed",
  approval_kept: "Request kept",
  approval_lapsed: "Request lapsed",
  approval_requested: "Request made",
  audit_archived: "Events archived",
  backup_made: "Backup made",
  backup_restored: "Backup restored",
  delegation_attenuation_violation: "Delegation refused",
  delegation_created: "Delegation made",
  edit_allowed: "Edit allowed",
  edit_refused: "Edit refused",
  edit_token_issued: "Edit token made",
  event_unreadable: "Unreadable event",
  failures_summarized: "Failures summed up",
  gate_failed: "Gate failing",
  gate_recovered: "Gate working",
  gate_removed: "Gate removed",
  gate_saved: "Gate saved",
  grant_issued: "Grant made",
  grant_lapsed: "Grant lapsed",
  host_refused: "Host refused",
  issuer_removed: "Provider removed",
  issuer_saved: "Provider trusted",
  launch_token_issued: "Launch token made",
  other: "Other",
  passphrase_changed: "Passphrase changed",
  person_added: "Person added",
  person_remediation_disabled: "Own switch off",
  person_remediation_enabled: "Own switch on",
  person_removed: "Person removed",
  person_secret_replaced: "Person's secret made",
  person_updated: "Person changed",
  records_lost: "Vault records lost",
  registration_failed: "Registration failed",
  registration_policy_violation: "Registration refused",
  remediation_disabled: "Remediation off",
  remediation_enabled: "Remediation on",
  remote_removed: "Broker removed",
  remote_saved: "Broker added",
  revocation_finished: "Revocation written out",
  scope_ceiling_exceeded: "Ceiling exceeded",
  scope_violation: "Scope refused",
  secret_removed: "Key removed",
  secret_command_failed: "Key's command failed",
  secret_expired: "Key expired",
  secret_expiring: "Key expires soon",
  secret_probed: "Key tried",
  secret_recovered: "Key works again",
  secret_rejected: "Key rejected",
  secret_released: "Key given out",
  secret_rolled_back: "Key rolled back",
  secret_saved: "Key stored",
  sealed_file_opened: "Encrypted file opened",
  signing_key_rotated: "Signing key replaced",
  storage_configured: "Storage set up",
  storage_health_changed: "Storage health",
  storage_refused: "S3 request refused",
  storage_token_issued: "Storage token made",
  token_auth_failed: "Token refused",
  token_issued: "Token issued",
  token_released: "Token released",
  token_renewal_failed: "Renewal refused",
  token_renewed: "Token renewed",
  token_revoked: "Revocation",
  webhook_removed: "Webhook removed",
  webhook_saved: "Webhook saved",
};

/** Every role signs in by the admin's route. */
const AMONG_PEOPLE = { ...EVENTS, admin_auth: "Person signed in", admin_auth_failed: "Sign-in failed" };

export const eventLabel = (type: string, hasPeople = false) =>
  labelOf(hasPeople ? AMONG_PEOPLE : EVENTS, type);

/** Every type, for a drop-down list. */
export function eventOptions(hasPeople: boolean): { value: EventType; label: string }[] {
  return (Object.keys(EVENTS) as EventType[])
    .filter((type) => hasPeople || !type.startsWith("person_"))
    .map((value) => ({ value, label: eventLabel(value, hasPeople) }))
    .sort((a, b) => a.label.localeCompare(b.label));
}
