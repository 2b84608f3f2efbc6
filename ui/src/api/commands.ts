// Everything the page can ask of Rust. No command returns a token or a secret.

import { Channel, invoke } from "@tauri-apps/api/core";
import type {
  ActivityFilter,
  ActivityPage,
  Answer,
  AppliedChange,
  AppUsage,
  AuditEvent,
  AuditVerdict,
  ClientStatus,
  CommandError,
  CopiedSnippet,
  Credential,
  DenyListFeed,
  EditTokenForm,
  EndedPage,
  Explanation,
  Exported,
  ExportFormat,
  FeedUpdate,
  FoundServer,
  GateDefinition,
  GateHealth,
  GateRemoval,
  GateTool,
  HeldSecret,
  Holding,
  ImportSource,
  Inspection,
  Intent,
  IssuerForm,
  LaunchTokenForm,
  Mode,
  Presets,
  Preview,
  Proposal,
  Remark,
  Remediation,
  Revocation,
  Revoked,
  ScopeSet,
  SnippetFormat,
  StorageTokenForm,
  UpstreamBucket,
} from "./types";

export const follow = (onUpdate: (update: FeedUpdate) => void) =>
  invoke<null>("follow", { updates: new Channel(onUpdate) });

export const endedCredentials = (after: number | null) => invoke<EndedPage>("ended_credentials", { after });
export const lineage = (id: string) => invoke<Credential[]>("lineage", { id });
export const recentEvents = (nodeId: string) => invoke<AuditEvent[]>("recent_events", { nodeId });
export const loadSample = () => invoke<null>("load_sample");
export const removeSample = () => invoke<null>("remove_sample");

export const previewRevocation = (revocation: Revocation) =>
  invoke<Preview>("preview_revocation", { revocation });
export const revoke = (revocation: Revocation) => invoke<Revoked>("revoke", { revocation });

export const flip = (enabled: boolean, forSeconds: number | null) =>
  invoke<Remediation>("flip", { enabled, forSeconds });
export const createEditToken = (form: EditTokenForm) => invoke<HeldSecret>("create_edit_token", { form });

export const registerApp = (name: string, scopes: string[]) =>
  invoke<HeldSecret>("register_app", { name, scopes });
export const rotateAppSecret = (id: string) => invoke<HeldSecret>("rotate_app_secret", { id });
export const appUsage = (id: string) => invoke<AppUsage>("app_usage", { id });
export const previewCeiling = (id: string, scopes: string[]) =>
  invoke<Preview>("preview_ceiling", { id, scopes });
export const changeCeiling = (id: string, scopes: string[]) => invoke<null>("change_ceiling", { id, scopes });
export const deregisterApp = (id: string) => invoke<null>("deregister_app", { id });
export const createLaunchToken = (form: LaunchTokenForm) =>
  invoke<HeldSecret>("create_launch_token", { form });

export const gatePresets = () => invoke<Presets>("gate_presets");
export const saveGate = (name: string, definition: GateDefinition) =>
  invoke<null>("save_gate", { name, definition });
export const previewGateRemoval = (name: string) =>
  invoke<GateRemoval | null>("preview_gate_removal", { name });
export const removeGate = (name: string) => invoke<null>("remove_gate", { name });
export const gateHealths = () => invoke<[string, GateHealth][]>("gate_healths");
export const gateTools = (name: string) => invoke<GateTool[]>("gate_tools", { name });
export const saveSecret = (name: string, value: string) => invoke<null>("save_secret", { name, value });
export const removeSecret = (name: string) => invoke<null>("remove_secret", { name });
export const saveIssuer = (form: IssuerForm) => invoke<null>("save_issuer", { form });
export const removeIssuer = (name: string) => invoke<null>("remove_issuer", { name });
export const answerRequest = (id: string, answer: Answer) => invoke<null>("answer_request", { id, answer });

export const mcpClients = () => invoke<ClientStatus[]>("mcp_clients");
export const importableServers = (source: ImportSource) =>
  invoke<FoundServer[]>("importable_servers", { source });
export const propose = (intent: Intent) => invoke<Proposal>("propose", { intent });
export const applyProposal = (ticket: number) => invoke<AppliedChange>("apply_proposal", { ticket });
export const forgetProposal = () => invoke<null>("forget_proposal");

export const createStorageToken = (form: StorageTokenForm) =>
  invoke<HeldSecret>("create_storage_token", { form });
export const setUpstream = (place: UpstreamBucket, accessKeyId: string, secretAccessKey: string) =>
  invoke<null>("set_upstream", { place, accessKeyId, secretAccessKey });
export const removeUpstream = () => invoke<null>("remove_upstream");
export const setDenyList = (feed: DenyListFeed) => invoke<null>("set_deny_list", { feed });
export const removeDenyList = () => invoke<null>("remove_deny_list");

export const activity = (question: { filter: ActivityFilter; offset: number; limit: number }) =>
  invoke<ActivityPage>("activity", question);
export const verifyAudit = () => invoke<AuditVerdict>("verify_audit");
export const exportActivity = (filter: ActivityFilter, format: ExportFormat) =>
  invoke<Exported | null>("export_activity", { filter, format });
export const explain = (id: string, scope: string) => invoke<Explanation | null>("explain", { id, scope });
export const inspect = (token: string) => invoke<Inspection>("inspect", { token });

export const reviewScopes = (question: { text: string; ceiling: ScopeSet | null; mode: Mode }) =>
  invoke<Remark[]>("review_scopes", question);
export const couldIt = (question: { steps: ScopeSet[]; scope: string; mode: Mode }) =>
  invoke<Holding>("could_it", question);

export const copyHandout = (format: SnippetFormat) => invoke<CopiedSnippet>("copy_handout", { format });
export const forgetHandout = () => invoke<null>("forget_handout");

/** Lanyard's commands reject with a `CommandError`; Tauri itself rejects with a string. */
export function asFailure(thrown: unknown): CommandError {
  const isFailure = typeof thrown === "object" && thrown !== null && "field" in thrown;
  return isFailure ? (thrown as CommandError) : { field: null, message: String(thrown) };
}
