// Generated from Rust by `UPDATE_TYPES=1 cargo test --bin lanyard-desktop`.

export type ActivityFilter = { event_type?: EventType, outcome?: Outcome, app_id?: string, node_id?: string, agent_id?: string, task_id?: string, since?: Time, until?: Time, };

export type ActivityPage = {
/**
 * Newest first.
 */
events: Array<AuditEvent>, total: number, };

export type AdminSecretSource = "none" | "stored" | "environment";

/**
 * A person's answer to a waiting call.
 */
export type Answer = {
/**
 * Whether the call may go through.
 */
decision: AnswerChoice,
/**
 * Allow this agent this tool for so long. Left out, only this call is allowed.
 */
for_seconds?: number, };

/**
 * Yes or no to a waiting call.
 */
export type AnswerChoice = "allow" | "deny";

export type App = { app_id: string, name: string, client_id: string, scopes: ScopeSet, token_ttl: number, status: AppStatus, created_at: Time, updated_at: Time, deregistered_at?: Time, };

export type AppStatus = "active" | "inactive";

export type AppUsage = {
/**
 * One for each scope of the ceiling, in its order.
 */
scopes: Array<ScopeUsage>, };

/**
 * What is left to tell a person once a plan is applied.
 */
export type AppliedChange = {
/**
 * A copy of the config file as it was.
 */
backup: string | null,
/**
 * The files that still hold an imported key in plain text.
 */
plain_copies: Array<string>, };

export type AuditEvent = {
/**
 * `evt-` and its number in the trail, counted from 1.
 */
id: string, hash: string, prev_hash: string, timestamp: Time, event_type: EventType, outcome: Outcome, detail: string, agent_id?: string, task_id?: string, orch_id?: string, app_id?: string,
/**
 * The node that was made or changed. For a refusal, the node whose holder was refused.
 */
node_id?: string,
/**
 * For a node that was made, the node it was made from.
 */
parent_id?: string,
/**
 * The scopes that were granted or used. For a refusal, those asked for and not held.
 */
scope?: ScopeSet, reason?: Reason,
/**
 * The route that was called.
 */
resource?: string, level?: Level,
/**
 * What was revoked, or the name of a gate, secret or identity provider.
 */
target?: string,
/**
 * The waiting request that was made or settled.
 */
request_id?: string,
/**
 * Credentials ended, or failures summed up.
 */
count?: number, deleg_depth?: number, deleg_chain_hash?: string, };

export type AuditFault = { id: string, kind: AuditFaultKind, };

export type AuditFaultKind = "altered" | "missing";

export type AuditVerdict = { intact: boolean,
/**
 * How many events, from the first on, were found as they were written.
 */
verified: number,
/**
 * The hash of the last of those. Keep it elsewhere, to notice if an older copy is put in this one's place.
 */
hash: string, first_fault: AuditFault | null, };

export type BackupContents = { apps: Array<App>,
/**
 * How many credentials were live in it.
 */
ended: number,
/**
 * Where the data that it replaced was set aside.
 */
replaced: string | null, };

export type BrokerInfo = { version: string, mode: Mode, master_key: MasterKeyHome, admin_secret: AdminSecretSource,
/**
 * The longest lifetime of any token, in seconds.
 */
max_ttl: number, };

export type BrokerKind = "embedded" | "lanyard" | "agent_writ";

/**
 * A bucket's name, by S3's rules.
 */
export type BucketName = string;

export type CallVerdict = {
/**
 * The tools that the token covers; `*` is all.
 */
tools: Array<string>,
/**
 * Why even those would be refused now. Null if they would pass.
 */
refusal: Reason | null, };

/**
 * One message of `GET /v1/events`.
 */
export type Change = { "type": "credential" } & Credential | { "type": "audit" } & AuditEvent | { "type": "remediation" } & Remediation;

/**
 * Whether a client is installed, and which gates it is connected to.
 */
export type ClientStatus = {
/**
 * Which client this is.
 */
client: McpClient,
/**
 * Its name for people.
 */
name: string,
/**
 * Its config file or its folder exists.
 */
found: boolean,
/**
 * The path of its config file.
 */
file: string,
/**
 * The gates that its config file starts a bridge for.
 */
gates: Array<Gate>,
/**
 * The program, the data folder or the broker has moved since. Connecting again mends it.
 */
outdated: boolean,
/**
 * Why its config file cannot be read.
 */
fault: string | null, };

/**
 * Why a command did nothing, in words for the page.
 */
export type CommandError = {
/**
 * The field of the form that is at fault, if one is.
 */
field: FormField | null, message: string, };

export type CopiedSnippet = {
/**
 * What is on the clipboard, with a mask in the secret's place.
 */
masked: string, clears_at: Time, };

/**
 * One node of the tree. It holds no secret.
 */
export type Credential = { id: string, kind: CredentialKind,
/**
 * Null at the top of a chain: an app, an approval, or a token that an admin made under no app.
 */
parent_id: string | null,
/**
 * The app at the top of its chain. An app names itself.
 */
app_id: string | null, name: string, scope: ScopeSet,
/**
 * Its scopes that are a strict part of one of its parent's.
 */
narrowed: Array<Scope>,
/**
 * Its parent's scopes of which it keeps nothing.
 */
dropped: Array<Scope>, state: CredentialState, created_at: Time,
/**
 * When its current token was issued: later than `created_at` once it is renewed.
 */
issued_at: Time,
/**
 * Null for an app.
 */
expires_at: Time | null, ended_at: Time | null, jti: string | null,
/**
 * Who holds it, as a SPIFFE id: set for agents, delegates, edit tokens, approvals and agents' storage tokens.
 */
agent_id: string | null, task_id: string | null, orch_id: string | null, renewals: number,
/**
 * Set for launch tokens.
 */
single_use: boolean | null,
/**
 * Set for edit tokens and approvals.
 */
gate: Gate | null,
/**
 * For an approval, the node that it was granted to.
 */
granted_to: string | null,
/**
 * Sent for storage tokens only.
 */
storage?: StorageReach,
/**
 * Allowed mutating calls, its delegates' included.
 */
uses: number, max_uses: number | null, last_used_at: Time | null, };

export type CredentialKind = "admin_token" | "app" | "app_token" | "launch_token" | "agent" | "delegate" | "edit_token" | "approval" | "storage_token";

export type CredentialState = "live" | "expired" | "spent" | "released" | "revoked" | "deregistered";

/**
 * Somebody else's feed of revoked jtis.
 */
export type DenyListFeed = { endpoint: string,
/**
 * Seconds between polls: by default 30, from 1 to 86400.
 */
refresh_seconds?: number, };

export type DenyListStatus = {
/**
 * Less its query, which may hold a secret.
 */
endpoint: string, refresh_seconds: number,
/**
 * Set by `FULA_MCP_REVOCATION_ENABLED`, and changed only there.
 */
from_environment: boolean,
/**
 * Unless it is healthy, fenced tokens cannot write.
 */
health: StorageHealth,
/**
 * How many revoked jtis are known.
 */
revoked: number, };

export type Desk = { tray_is_visible: boolean,
/**
 * Null where Lanyard cannot arrange it.
 */
starts_at_login: boolean | null, };

/**
 * One line of an entry that is added or removed.
 */
export type DiffLine = {
/**
 * Whether it is added or removed.
 */
sign: DiffSign,
/**
 * Without its line end.
 */
text: string, };

/**
 * The `+` or `-` before a line.
 */
export type DiffSign = "added" | "removed";

export type EditTokenForm = { gate: string,
/**
 * Null for every tool.
 */
tools: Array<string> | null, ttl: number, max_uses: number | null, };

export type EndedPage = {
/**
 * With their ancestors, without which they could not be drawn.
 */
credentials: Array<Credential>, next: number | null, };

export type EventType = "admin_auth" | "admin_auth_failed" | "admin_secret_changed" | "app_registered" | "app_authenticated" | "app_auth_failed" | "app_updated" | "app_deregistered" | "launch_token_issued" | "scope_ceiling_exceeded" | "agent_registered" | "registration_failed" | "registration_policy_violation" | "token_issued" | "delegation_created" | "delegation_attenuation_violation" | "token_renewed" | "token_renewal_failed" | "token_released" | "token_revoked" | "token_auth_failed" | "scope_violation" | "remediation_enabled" | "remediation_disabled" | "edit_token_issued" | "edit_allowed" | "edit_refused" | "gate_saved" | "gate_removed" | "gate_failed" | "gate_recovered" | "secret_saved" | "secret_removed" | "issuer_saved" | "issuer_removed" | "approval_requested" | "approval_granted" | "approval_denied" | "approval_lapsed" | "storage_token_issued" | "storage_refused" | "storage_configured" | "storage_health_changed" | "app_secret_rotated" | "signing_key_rotated" | "passphrase_changed" | "backup_made" | "backup_restored" | "remote_saved" | "remote_removed" | "failures_summarized" | "other";

export type Explanation = { allowed: boolean,
/**
 * Why it is not allowed.
 */
reason: Reason | null,
/**
 * It is not allowed, but the gate would hold the call and ask a person.
 */
would_ask: boolean,
/**
 * The approval that allows it, where the credential's own scopes do not.
 */
approval_id: string | null,
/**
 * The highest node of its chain whose scopes leave this out.
 */
given_up_at: string | null, };

export type ExportFormat = "jsonl" | "csv";

export type Exported = { file: string, events: number, };

export type FeedUpdate = { "type": "snapshot", credentials: Array<Credential>, refusals: Array<AuditEvent>, ended: number, } | { "type": "registry", info: BrokerInfo, apps: Array<App>, sample_app_id: string | null, } | { "type": "gates", gates: Array<GateStatus>, secrets: Array<StoredSecret>, issuers: Array<Issuer>, } | { "type": "requests", requests: Array<RequestView>, } | { "type": "storage", status: StorageStatus, } | { "type": "changes", changes: Array<Change>, } | { "type": "stale", cause: string, };

/**
 * One value in a request's arguments.
 */
export type FieldView = {
/**
 * Its path, such as `edits[0].text`.
 */
name: string,
/**
 * A string without its quotes, or else JSON as the agent wrote it.
 */
text: string,
/**
 * Only its start is shown. All of it would be sent.
 */
cut: boolean, };

export type FormField = "name" | "scopes" | "gate" | "tools" | "value" | "bucket" | "url" | "secret" | "ca" | "file" | "passphrase";

/**
 * A server in a config file or a snippet that is not behind a gate.
 */
export type FoundServer = {
/**
 * Its name there.
 */
name: string,
/**
 * Why it cannot be imported.
 */
obstacle: string | null, };

/**
 * The name of a gate: up to 64 letters, digits, `-`, `_` and `.`.
 */
export type Gate = string;

/**
 * What stands behind a gate. `env`, `url`, `headers` and `token_value` may hold `{{secret:NAME}}`.
 */
export type GateDefinition = { kind: GateKind,
/**
 * An MCP server on standard input and output: its program, then its arguments. No shell reads them.
 */
command?: Array<string>, cwd?: string, env?: { [key in string]: string },
/**
 * A remote MCP server, or the base URL of an HTTP API.
 */
url?: string, headers?: { [key in string]: string },
/**
 * What the upstream receives in the token argument.
 */
token_value?: string,
/**
 * The argument or JSON field that carries a token, by default `token`.
 */
token_argument?: string,
/**
 * Tool names, or `METHOD /path`. All else is mutating. Left out, an MCP gate takes its server's hints once.
 */
read_only?: Array<string>,
/**
 * Ask a person when a known agent makes a mutating call with no edit token.
 */
ask: boolean,
/**
 * Believe the claims of any foreign JWT, unsigned. Anyone can then make an edit token.
 */
trust_unsigned: boolean,
/**
 * Seconds that the upstream may stay silent in a call: by default 55, at most 3600.
 */
timeout?: number, };

export type GateHealth = { state: GateState,
/**
 * It stays after a recovery. Secrets are blanked from it, but the rest can be the upstream's text.
 */
last_error: string | null, last_error_at: Time | null, };

export type GateKind = "mcp" | "http";

export type GateRemoval = {
/**
 * The identity providers that are trusted at it. One that is trusted nowhere else is removed.
 */
issuers: Array<string>, count: number, ids: Array<string>, };

export type GateState = "idle" | "ok" | "failing";

export type GateStatus = { name: Gate,
/**
 * `read_only` came from the server's hints, and the gate has not been saved since.
 */
needs_review: boolean, health: GateHealth, kind: GateKind,
/**
 * An MCP server on standard input and output: its program, then its arguments. No shell reads them.
 */
command?: Array<string>, cwd?: string, env?: { [key in string]: string },
/**
 * A remote MCP server, or the base URL of an HTTP API.
 */
url?: string, headers?: { [key in string]: string },
/**
 * What the upstream receives in the token argument.
 */
token_value?: string,
/**
 * The argument or JSON field that carries a token, by default `token`.
 */
token_argument?: string,
/**
 * Tool names, or `METHOD /path`. All else is mutating. Left out, an MCP gate takes its server's hints once.
 */
read_only?: Array<string>,
/**
 * Ask a person when a known agent makes a mutating call with no edit token.
 */
ask: boolean,
/**
 * Believe the claims of any foreign JWT, unsigned. Anyone can then make an edit token.
 */
trust_unsigned: boolean,
/**
 * Seconds that the upstream may stay silent in a call: by default 55, at most 3600.
 */
timeout?: number, };

export type GateTool = { name: string, description: string | null,
/**
 * How the gate treats it.
 */
read_only: boolean,
/**
 * What the server says of it.
 */
read_only_hint: boolean, };

export type GateVerdict = { gate: Gate, read: CallVerdict, edit: CallVerdict, };

export type GatewayState = { "state": "listening", endpoint: string, } | { "state": "not_listening", cause: string, };

/**
 * All that the page learns of a new secret.
 */
export type HeldSecret = {
/**
 * Its node in the tree, if it has one.
 */
id: string | null, formats: Array<SnippetFormat>, };

export type Holding = {
/**
 * The first step, counted from the top, that does not hold the scope.
 */
given_up_at: number | null, edits_a_gate: boolean, };

export type ImportSource = { "client": McpClient } | { "snippet": string };

/**
 * A gate that an import would add.
 */
export type ImportedGate = {
/**
 * The server's name in the config file or snippet.
 */
server: string,
/**
 * The new gate's name.
 */
gate: Gate,
/**
 * Its command line or its URL.
 */
runs: string,
/**
 * The folder that its command starts in, if the entry names one.
 */
cwd: string | null,
/**
 * The secrets that the import stores.
 */
stored: Array<string>,
/**
 * The secrets that a person has yet to set, since the entry only named a variable.
 */
missing: Array<string>,
/**
 * The variables and headers that look like settings, and stay readable in the gate's definition.
 */
plain: Array<string>, };

/**
 * What a token is, and why it would be taken or refused. It holds no part that could be used as a token.
 */
export type Inspection = { kind: TokenKind, signature: Signature,
/**
 * The trusted identity provider that signed it.
 */
issuer: string | null,
/**
 * As the token has them, whether or not they can be believed.
 */
header: unknown, claims: unknown,
/**
 * Why it is no good anywhere. Null if it is live.
 */
fault: Reason | null,
/**
 * The `target` that revokes it at the level `token`: its node's id, or an outside token's jti.
 */
revoke_as: string | null,
/**
 * Its node in the tree. For an app's secret, the app.
 */
credential: Lineage | null,
/**
 * Every gate that is defined, that trusts an identity provider, or that the token names.
 */
gates: Array<GateVerdict>, };

export type Intent = { "type": "connect", client: McpClient, gate: Gate, } | { "type": "disconnect", client: McpClient, gate: Gate, } | { "type": "import", source: ImportSource, servers: Array<string>, };

export type Issuer = { name: string,
/**
 * An RSA, P-256 or Ed25519 public key. The key fixes the algorithm: RS256, ES256 or EdDSA.
 */
public_key_pem?: string, jwks_url?: string,
/**
 * The gates at which it is trusted.
 */
gates: Array<Gate>,
/**
 * If set, `iss` must be this.
 */
issuer?: string,
/**
 * If set, `aud` must be or list this.
 */
audience?: string, };

export type IssuerForm = { name: string, gates: Array<string>, jwks_url: string | null, public_key_pem: string | null, issuer: string | null, audience: string | null, };

export type LaunchTokenForm = { app_id: string, name: string, scopes: Array<string>, ttl: number, max_ttl: number, single_use: boolean, };

export type Level = "token" | "agent" | "task" | "chain" | "app" | "all";

export type Lineage = {
/**
 * From the top of its chain down to its parent.
 */
ancestry: Array<Credential>, id: string, kind: CredentialKind,
/**
 * Null at the top of a chain: an app, an approval, or a token that an admin made under no app.
 */
parent_id: string | null,
/**
 * The app at the top of its chain. An app names itself.
 */
app_id: string | null, name: string, scope: ScopeSet,
/**
 * Its scopes that are a strict part of one of its parent's.
 */
narrowed: Array<Scope>,
/**
 * Its parent's scopes of which it keeps nothing.
 */
dropped: Array<Scope>, state: CredentialState, created_at: Time,
/**
 * When its current token was issued: later than `created_at` once it is renewed.
 */
issued_at: Time,
/**
 * Null for an app.
 */
expires_at: Time | null, ended_at: Time | null, jti: string | null,
/**
 * Who holds it, as a SPIFFE id: set for agents, delegates, edit tokens, approvals and agents' storage tokens.
 */
agent_id: string | null, task_id: string | null, orch_id: string | null, renewals: number,
/**
 * Set for launch tokens.
 */
single_use: boolean | null,
/**
 * Set for edit tokens and approvals.
 */
gate: Gate | null,
/**
 * For an approval, the node that it was granted to.
 */
granted_to: string | null,
/**
 * Sent for storage tokens only.
 */
storage?: StorageReach,
/**
 * Allowed mutating calls, its delegates' included.
 */
uses: number, max_uses: number | null, last_used_at: Time | null, };

export type MasterKeyHome = "keyring" | "passphrase";

/**
 * A program that Lanyard can connect to gates.
 */
export type McpClient = "claude-code" | "claude-desktop" | "cursor" | "vscode" | "codex" | "gemini";

export type Mode = "production" | "development";

export type Outcome = "success" | "denied";

export type Perm = "read" | "write" | "list";

/**
 * What a plan would do.
 */
export type PlannedChange = {
/**
 * Null for an import from a snippet, which touches no file.
 */
client: McpClient | null,
/**
 * The path of the config file that is edited.
 */
file: string | null,
/**
 * The entries that go and come, and none of their neighbours. Values that may be keys are masked.
 */
lines: Array<DiffLine>,
/**
 * What else happens, in sentences.
 */
steps: Array<string>,
/**
 * The gates that an import adds.
 */
gates: Array<ImportedGate>, };

export type Presets = { flareinspect_mcp: GateDefinition, flareinspect_http: GateDefinition, };

/**
 * The live credentials that a change would end.
 */
export type Preview = { count: number, ids: Array<string>, };

export type Proposal = {
/**
 * Names the plan, to apply it.
 */
ticket: number, change: PlannedChange, };

/**
 * Why something was refused. The codes are stable: they are stored in the audit trail.
 */
export type Reason = "invalid_request" | "invalid_ttl" | "too_large" | "too_slow" | "not_found" | "conflict" | "rate_limited" | "foreign_site" | "internal" | "token_missing" | "token_malformed" | "token_unknown" | "token_expired" | "token_not_yet_valid" | "token_revoked" | "token_released" | "token_renewed" | "token_spent" | "bad_signature" | "bad_nonce" | "wrong_secret" | "wrong_issuer" | "wrong_audience" | "issuer_unreachable" | "token_ambiguous" | "wrong_token_use" | "fence_malformed" | "not_strict_shape" | "above_ceiling" | "wider_than_launch_token" | "wider_than_delegator" | "insufficient_scope" | "too_deep" | "task_revoked" | "cannot_delegate" | "cannot_renew" | "not_owner" | "remediation_disabled" | "no_edit_scope" | "uses_exhausted" | "approval_denied" | "approval_lapsed" | "not_loopback" | "upstream_failed" | "upstream_silent" | "wider_than_agent" | "operation_closed" | "other_bucket" | "perm_missing" | "outside_prefix" | "dot_segment" | "deny_list_unreachable";

export type Remark = {
/**
 * Counted from 1.
 */
line: number,
/**
 * False for a scope that is valid, but probably not what was meant.
 */
is_mistake: boolean, message: string, };

export type Remediation = { enabled: boolean, until?: Time, };

export type RemoteForm = { name: string, url: string,
/**
 * Needed for every change, so that the page cannot aim a saved secret at another address.
 */
admin_secret: string,
/**
 * Empty for the system's root certificates.
 */
ca_pem: string,
/**
 * Whether it takes the place of the saved broker of this name.
 */
replaces: boolean, };

/**
 * A waiting request as the page gets it. `arguments` is null, since JavaScript would round a large number.
 */
export type RequestView = {
/**
 * Every value in the arguments, in the order that they were sent.
 */
fields: Array<FieldView>,
/**
 * What an answer names it by.
 */
id: string,
/**
 * The gate that holds the call.
 */
gate: Gate,
/**
 * The tool that is called, with secrets blanked.
 */
tool: string,
/**
 * The asker's node in the tree.
 */
node_id: string,
/**
 * The asker's name in the tree.
 */
agent_name: string,
/**
 * The asker's SPIFFE id.
 */
agent_id: string,
/**
 * The asker's task.
 */
task_id: string,
/**
 * The agent's own text, with secrets blanked and no token. On an HTTP gate: `query` and `body`.
 * Numbers are as the agent wrote them, and can be too large for a double.
 */
arguments: unknown,
/**
 * Every header that will be sent. One that carries the gate's own key has a placeholder for a value.
 */
headers: { [key in string]: string },
/**
 * JSON pointers to the values of which only the start is shown, such as `/arguments/content`.
 */
cut: Array<string>,
/**
 * Some value was cut. All of it would be sent.
 */
truncated: boolean,
/**
 * When the call arrived.
 */
asked_at: Time,
/**
 * When it lapses, unless it is answered.
 */
expires_at: Time, };

export type Revocation = { level: Level,
/**
 * Left out for the level `all`.
 */
target: string, };

export type Revoked = { revoked: boolean, level: Level, target: string,
/**
 * How many live credentials ended.
 */
count: number, };

export type RotatedKey = { kid: string,
/**
 * When the last token of the key before expires. Null if that key is dropped already.
 */
previous_until: Time | null,
/**
 * Credentials ended.
 */
count: number, };

/**
 * All that the page learns of a saved broker.
 */
export type SavedRemote = { name: string, url: string, ca_pem: string | null, };

/**
 * `action:resource:identifier`: three non-empty, case-sensitive parts.
 */
export type Scope = string;

/**
 * One to 64 distinct scopes, in the order given.
 */
export type ScopeSet = Array<Scope>;

/**
 * A scope is used when an agent registers with any part of it, or a storage token is made with one.
 */
export type ScopeUsage = { scope: Scope, uses: number, last_used_at: Time | null,
/**
 * The parts that were asked for, most used first: at most 20.
 */
used_as: Array<Scope>,
/**
 * How many different parts were asked for.
 */
distinct: number, };

export type Signature = "valid" | "unverified" | "none";

export type SnippetFormat = "bare" | "shell" | "power_shell" | "mcp_config" | "curl" | "boto3" | "aws_cli" | "rclone";

export type Startup = {
/**
 * The remote broker's name. Null for this computer.
 */
remote: string | null, outcome: StartupOutcome, };

/**
 * Why the broker did not start, or a remote one could not be signed in to. Each kind has a screen.
 */
export type StartupError = { kind: StartupErrorKind, message: string, };

export type StartupErrorKind = "bad_setting" | "port_taken" | "folder_in_use" | "newer_data" | "damaged" | "no_keyring" | "keyring_unavailable" | "keyring_locked" | "keyring_silent" | "key_missing" | "passphrase_needed" | "wrong_passphrase" | "unreachable" | "certificate_refused" | "secret_refused" | "other";

export type StartupOutcome = { "type": "running", url: string, kind: BrokerKind, } | { "type": "failed" } & StartupError;

export type StorageHealth = { "state": "unknown" } | { "state": "healthy" } | { "state": "failing", since: Time, cause: string, };

/**
 * Where a storage token reaches.
 */
export type StorageReach = { user: User,
/**
 * The bucket whose `ai/` it opens. Null for an owner token, which opens all of the user's.
 */
bucket: BucketName | null, };

export type StorageSecretSource = "vault" | "environment";

/**
 * Every change to this, but for `revoked`, comes with a `storage_configured` or `storage_health_changed` event.
 */
export type StorageStatus = { gateway: GatewayState,
/**
 * Null while objects are kept in the data folder.
 */
upstream: UpstreamBucket | null,
/**
 * Of the upstream if there is one, else of the store in the data folder.
 */
health: StorageHealth,
/**
 * Null while no outside deny-list is polled.
 */
deny_list: DenyListStatus | null, secret: StorageSecretSource, strict: boolean, };

export type StorageTokenForm = {
/**
 * Null for the buckets of `user`.
 */
app_id: string | null, user: string,
/**
 * Null for an owner token.
 */
bucket: string | null, perms: Array<Perm>, ttl: number, };

/**
 * All that can be learnt of a stored secret.
 */
export type StoredSecret = { name: string, updated_at: Time,
/**
 * The gates that refer to it.
 */
used_by: Array<string>, };

/**
 * A moment on the wall clock, to the microsecond, written as RFC 3339.
 */
export type Time = string;

export type TokenKind = "lanyard" | "storage" | "outside_jwt" | "app_secret" | "admin_secret" | "edit_secret" | "unknown";

/**
 * One bucket of an S3-compatible service.
 */
export type UpstreamBucket = {
/**
 * Such as `https://s3.eu-west-1.amazonaws.com`, without the bucket. Plain HTTP only on this computer.
 */
endpoint: string,
/**
 * By default `us-east-1`.
 */
region: string, bucket: string, };

/**
 * The `sub` of a storage token: 64 hex digits. Each user has buckets of its own.
 */
export type User = string;
