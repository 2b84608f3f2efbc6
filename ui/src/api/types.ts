// Generated from Rust by `UPDATE_TYPES=1 cargo test --bin lanyard-desktop`.

export type ActivityFilter = { event_type?: EventType, outcome?: Outcome, app_id?: string, node_id?: string, actor?: string, person_id?: string, agent?: string, task_id?: string, gate?: string, tool?: string, since?: Time, until?: Time, };

export type ActivityPage = {
/**
 * Newest first.
 */
events: Array<AuditEvent>, total: number,
/**
 * How many routine events were left out. Null if the broker was not asked to, or cannot.
 */
folded: number | null,
/**
 * Of the events' nodes, by id. An older broker gives none.
 */
names: { [key in string]: string }, };

export type ActivityQuestion = { filter: ActivityFilter,
/**
 * Leave out routine renewals and sign-ins. An export never does.
 */
fold: boolean, offset: number, limit: number, };

/**
 * Where the admin secret comes from.
 */
export type AdminSecretSource = "none" | "stored" | "environment";

/**
 * What allowed an edit.
 */
export type AllowedBy = {
/**
 * What sort of thing it is.
 */
kind: AllowedByKind,
/**
 * Its node in the tree.
 */
node_id: string | null,
/**
 * The name that the node had, or an outside token's subject.
 */
name: string | null,
/**
 * `admin`, or the name of the person, app, agent or identity provider that gave it. Null if that is not known.
 */
given_by: string | null,
/**
 * The person at the top of its chain, or `admin` for the owner. Left out if it is not in the tree.
 */
actor?: string, };

/**
 * What can allow an edit.
 */
export type AllowedByKind = "edit_token" | "grant" | "approval_once" | "approval_for_a_time" | "scope" | "outside" | "shared_secret";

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
for_seconds?: number,
/**
 * With `for_seconds`: allow only the calls that pass these, this one included. Left out, any arguments will do.
 */
rules?: Array<Rule>, };

/**
 * Yes or no to a waiting call.
 */
export type AnswerChoice = "allow" | "deny";

/**
 * An answer that was taken.
 */
export type Answered = {
/**
 * The answer, as it was given.
 */
decision: AnswerChoice,
/**
 * The approval's node in the tree, if it was allowed.
 */
node_id: string | null, };

/**
 * A program that starts agents, and the most that they may hold.
 */
export type App = {
/**
 * Also the id of its node in the tree.
 */
app_id: string,
/**
 * The name that it was registered with.
 */
name: string,
/**
 * What the app signs in as.
 */
client_id: string,
/**
 * Its ceiling.
 */
scopes: ScopeSet,
/**
 * What every call under it must pass. Left out if there are none.
 */
rules?: Array<Rule>,
/**
 * Seconds that an app token lasts.
 */
token_ttl: number,
/**
 * Whether it is still registered.
 */
status: AppStatus,
/**
 * While true, it cannot sign in and nothing under it is valid.
 */
paused: boolean,
/**
 * An admin paused it, so the member whose app it is cannot resume it. Left out otherwise.
 */
paused_by_admin?: boolean,
/**
 * Those of its rules that an admin set, which the member whose app it is must keep. Left out if there are none.
 */
admin_rules?: Array<Rule>,
/**
 * The node of the person whom it hangs under. Left out for the owner's.
 */
person_id?: string,
/**
 * That person's name. It can be left out once they are removed.
 */
person?: string,
/**
 * When it was registered.
 */
created_at: Time,
/**
 * When it was last changed.
 */
updated_at: Time,
/**
 * Sent once it is deregistered.
 */
deregistered_at?: Time,
/**
 * For a save's `if_version`. An older broker sends none.
 */
version?: string, };

/**
 * Whether an app is still registered.
 */
export type AppStatus = "active" | "inactive";

/**
 * How much of an app's ceiling has been used.
 */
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
 * Whether that copy is sealed, as all are from the first import on.
 */
is_sealed: boolean,
/**
 * The files that still hold an imported key in plain text.
 */
plain_copies: Array<string>,
/**
 * The servers whose entries were left alone.
 */
left: Array<LeftServer>, };

/**
 * One event of the trail.
 */
export type AuditEvent = {
/**
 * `evt-` and its number in the trail, counted from 1.
 */
id: string,
/**
 * A keyed hash of the record and `prev_hash`.
 */
hash: string,
/**
 * The hash of the event before.
 */
prev_hash: string,
/**
 * When it happened.
 */
timestamp: Time,
/**
 * What sort of thing happened.
 */
event_type: EventType,
/**
 * Whether it was allowed.
 */
outcome: Outcome,
/**
 * A sentence for people. Its wording can change.
 */
detail: string,
/**
 * The agent's SPIFFE id.
 */
agent_id?: string,
/**
 * The agent's task.
 */
task_id?: string,
/**
 * The agent's orchestrator.
 */
orch_id?: string,
/**
 * The app at the top of the chain.
 */
app_id?: string,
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
scope?: ScopeSet,
/**
 * Why it was refused.
 */
reason?: Reason,
/**
 * The route that was called.
 */
resource?: string,
/**
 * The level of a revocation.
 */
level?: Level,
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
count?: number,
/**
 * How many delegations lie above a delegate.
 */
deleg_depth?: number,
/**
 * A delegate's `chain_hash` claim.
 */
deleg_chain_hash?: string,
/**
 * Why it was refused, where `reason` is only the nearest value that older clients know.
 */
exact_reason?: Reason,
/**
 * The call's line in the record of calls.
 */
call_id?: string,
/**
 * The hash of the last event that was archived.
 */
last_hash?: string,
/**
 * Who caused it: a person's name, or `admin` for the owner. For an app's revocation, the app's id.
 */
actor?: string,
/**
 * Set if it ended credentials. Each of them has the same id in its `ended_by`.
 */
revocation_id?: string,
/**
 * The apps besides `app_id` under which it ended credentials.
 */
other_app_ids?: Array<string>,
/**
 * Of the failures summed up, those of credentials in the tree. A list of 32 may lack some.
 */
unlisted?: Array<UnlistedRefusals>,
/**
 * The node of the person under whom it happened. A member is shown only the events that have theirs.
 */
person_id?: string, };

/**
 * The first event that fails the check.
 */
export type AuditFault = {
/**
 * The event's id.
 */
id: string,
/**
 * What is wrong with it.
 */
kind: AuditFaultKind, };

/**
 * What can be wrong with an event.
 */
export type AuditFaultKind = "altered" | "missing";

/**
 * What checking the audit trail found.
 */
export type AuditVerdict = {
/**
 * Every event is there, as it was written.
 */
intact: boolean,
/**
 * The number of the last event up to which all is as it was written, or archived.
 */
verified: number,
/**
 * The hash of the last of those. Keep it elsewhere, to notice if an older copy is put in this one's place.
 */
hash: string,
/**
 * How many events, from the first on, were moved to archives. They were not checked now.
 */
archived: number,
/**
 * The hash of the last of those, which the rest follow. Null if none was.
 */
archived_hash: string | null,
/**
 * Null if it is intact.
 */
first_fault: AuditFault | null, };

export type BackupContents = { summary: BackupSummary, apps: Array<App>, people: Array<string>,
/**
 * How many credentials were live in it.
 */
ended: number, audit_fault: string | null,
/**
 * Where the data that it replaced was set aside.
 */
replaced: string | null, };

/**
 * Which backup a file is.
 */
export type BackupSummary = {
/**
 * When it was made. Null if its audit trail does not say.
 */
made_at: Time | null,
/**
 * The data folder and the computer of the broker that made it. An older release did not note them.
 */
made_by: string | null,
/**
 * The names of its gates.
 */
gates: Array<string>,
/**
 * The names of its stored secrets.
 */
secrets: Array<string>,
/**
 * The names of its identity providers.
 */
issuers: Array<string>, };

/**
 * A rule, and where it comes from.
 */
export type BindingRule = {
/**
 * The node that added it. Null for the gate's own, and for one that is only being tried.
 */
node_id: string | null,
/**
 * The rule.
 */
rule: Rule,
/**
 * The same in words.
 */
sentence: string, };

/**
 * How a broker is set up.
 */
export type BrokerInfo = {
/**
 * The broker's release.
 */
version: string,
/**
 * Whether it was started with `--dev`.
 */
mode: Mode,
/**
 * Where its master key is kept.
 */
master_key: MasterKeyHome,
/**
 * Where its admin secret comes from.
 */
admin_secret: AdminSecretSource,
/**
 * The longest lifetime of any token, in seconds.
 */
max_ttl: number,
/**
 * Whether this request came from the broker's own computer, through no proxy. Only such a caller may give a
 * gate or a secret a `command`. An older broker leaves it out.
 */
is_local?: boolean,
/**
 * Who asked. Left out for the owner.
 */
person?: Person, };

export type BrokerKind = "embedded" | "lanyard" | "agent_writ";

/**
 * A bucket's name, by S3's rules.
 */
export type BucketName = string;

/**
 * What a batch of calls changes on the page.
 */
export type CallBatch = {
/**
 * One for each node that made or allowed a call.
 */
last_calls: Array<LastCall>,
/**
 * Some may have been refused because the switch was off.
 */
refused_by_switch: boolean, };

/**
 * How many calls of each sort there were. Each call is in one of `reads`, `edits`, `refused` and `unsent`.
 */
export type CallCounts = {
/**
 * Read-only calls that were not refused.
 */
reads: number,
/**
 * Edits that were allowed.
 */
edits: number,
/**
 * Calls whose outcome is `refused`.
 */
refused: number,
/**
 * Edits that ended neither allowed nor refused, such as one that gave up waiting for a person.
 */
unsent: number,
/**
 * Those of any sort that failed.
 */
failed: number, };

/**
 * What a call holds.
 */
export type CallFields = {
/**
 * Every value in the arguments, in the order that they were sent.
 */
arguments: Array<FieldView>, headers: Array<FieldView>, };

/**
 * Which calls to list. All that is given must match.
 */
export type CallFilter = {
/**
 * Only this agent's.
 */
agent_id?: string,
/**
 * Only those under this app.
 */
app_id?: string,
/**
 * Only those under this person, by the id of their node.
 */
person_id?: string,
/**
 * Only this task's.
 */
task_id?: string,
/**
 * Only those that this node made or allowed.
 */
node_id?: string,
/**
 * Only those at this gate.
 */
gate?: string,
/**
 * Only those of this tool.
 */
tool?: string,
/**
 * Only those that were sent with this stored secret.
 */
secret?: string,
/**
 * Only those that ended so.
 */
outcome?: CallOutcome,
/**
 * Only those with this `reason`, such as `remediation_disabled`.
 */
reason?: string,
/**
 * Only edits, or only reads.
 */
mutating?: boolean,
/**
 * The earliest time.
 */
since?: Time,
/**
 * The latest time.
 */
until?: Time,
/**
 * Text to find in the arguments, in any case. A summary does not take it.
 */
q?: string,
/**
 * The `next` of the page before.
 */
after?: number,
/**
 * By default 100, at most 1000. For a summary, the number of periods.
 */
limit?: number,
/**
 * For a summary: count only this many of the latest matching calls, which bounds its cost.
 */
newest?: number, };

export type CallForm = { gate: Gate,
/**
 * Or a route.
 */
tool: string,
/**
 * JSON as it was typed, since JavaScript would round a large number. Blank to leave them out.
 */
arguments: string, };

/**
 * Whether a call only reads.
 */
export type CallKind = "read" | "edit";

/**
 * How a call ended.
 */
export type CallOutcome = "ok" | "refused" | "failed" | "cancelled" | "unknown";

/**
 * Where a call can arrive.
 */
export type CallRoute = "mcp" | "http" | "edit_check" | "s3";

/**
 * The calls that match a filter, counted.
 */
export type CallSummary = {
/**
 * Over all periods.
 */
total: CallCounts,
/**
 * Older calls match too, and were not counted because of the filter's `newest`.
 */
is_partial: boolean,
/**
 * When the first period starts: the filter's `since`, or else the first call that was counted.
 */
since: Time,
/**
 * When the last one ends: the filter's `until`, or else now.
 */
until: Time,
/**
 * Periods of equal length, oldest first.
 */
periods: Array<CallCounts>, };

/**
 * What a gate would say to one sort of call.
 */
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
 * Whether a short list shows it: it is found, or is one of the commonest.
 */
is_listed: boolean,
/**
 * Whether Import can read a project's own file for it.
 */
has_project_file: boolean,
/**
 * The path of its config file.
 */
file: string,
/**
 * The gates that its config file starts a bridge for.
 */
gates: Array<Gate>,
/**
 * The gates whose entries from before Import can be brought back.
 */
restorable: Array<Gate>,
/**
 * The program, the data folder or the broker has moved since. Connecting again mends it.
 */
outdated: boolean,
/**
 * The gates that refuse it, since its app has a new secret, is gone, or may not read there. Connecting again
 * mends it. Empty if the broker was not asked.
 */
locked_out: Array<Gate>,
/**
 * Why its config file cannot be read.
 */
fault: string | null, };

/**
 * Why a command failed, in words for the page.
 */
export type CommandError = {
/**
 * The field of the form that is at fault, if one is.
 */
field: FormField | null, message: string,
/**
 * The broker may have done it, or may yet.
 */
is_unanswered: boolean, };

export type CopiedSnippet = {
/**
 * What is on the clipboard, with a mask in the secret's place.
 */
masked: string, clears_at: Time, };

/**
 * One node of the tree. It holds no secret.
 */
export type Credential = {
/**
 * Unique, but not secret.
 */
id: string,
/**
 * What sort of node it is.
 */
kind: CredentialKind,
/**
 * Sent where `kind` is only the nearest value that older clients know: a `grant` has the kind `approval`,
 * a `run_token` the kind `delegate`, a `person` the kind `app`, and a `person_token` the kind `admin_token`.
 */
exact_kind?: CredentialKind,
/**
 * Null at the top of a chain: a person, or what the owner made under no app.
 */
parent_id: string | null,
/**
 * For a delegate whose parent is a grant, the agent that delegated. It ends with that node too.
 */
delegator_id?: string,
/**
 * The app at the top of its chain, or below a grant the delegator's app. An app names itself.
 */
app_id: string | null,
/**
 * The person whom it hangs under, or below a grant the delegator's. A person names itself.
 */
person_id?: string,
/**
 * Sent for a person, and for their sign-ins.
 */
role?: PersonRole,
/**
 * Its name, for people.
 */
name: string,
/**
 * What it holds.
 */
scope: ScopeSet,
/**
 * Its scopes that are a strict part of one of its parent's.
 */
narrowed: Array<Scope>,
/**
 * Its parent's scopes of which it keeps nothing.
 */
dropped: Array<Scope>,
/**
 * The rules that it added. Those of every node above bind it too. Left out if there are none.
 */
rules?: Array<Rule>,
/**
 * Whether it is live, or how it ended.
 */
state: CredentialState,
/**
 * When it was made.
 */
created_at: Time,
/**
 * When its current token was issued: later than `created_at` once it is renewed.
 */
issued_at: Time,
/**
 * Null for an app.
 */
expires_at: Time | null,
/**
 * For an agent, the end that no renewal passes. Left out if it has none.
 */
ends_at?: Time,
/**
 * Null while it is live.
 */
ended_at: Time | null,
/**
 * What revoked it. Left out in any other state, and if an older release revoked it.
 */
ended_by?: EndedBy,
/**
 * The id of its current JWT, if it has one.
 */
jti: string | null,
/**
 * Who holds it, as a SPIFFE id: set for agents, delegates, edit tokens, approvals and agents' storage tokens.
 */
agent_id: string | null,
/**
 * The agent's task.
 */
task_id: string | null,
/**
 * The agent's orchestrator.
 */
orch_id: string | null,
/**
 * How often its token was renewed.
 */
renewals: number,
/**
 * Set for launch tokens.
 */
single_use: boolean | null,
/**
 * Set for edit tokens, approvals and grants.
 */
gate: Gate | null,
/**
 * For an approval or a grant, the node that it was granted to.
 */
granted_to: string | null,
/**
 * Sent for storage tokens only.
 */
storage?: StorageReach,
/**
 * Sent for the agent of a run with a proxy.
 */
run?: RunReport,
/**
 * The secrets whose real values it was given. Its end does not take them back. Left out if there are none.
 */
held_keys?: Array<string>,
/**
 * True if it is `live`, but not valid while an app is paused. Left out otherwise.
 */
paused?: boolean,
/**
 * Why a `live` token may have ended. Only a tree that is rebuilt from an AgentWrit broker's trail has it.
 */
doubt?: string,
/**
 * Allowed edits, its delegates' included.
 */
uses: number,
/**
 * The most edits that it allows. Null for no limit.
 */
max_uses: number | null,
/**
 * Null if it was never used.
 */
last_used_at: Time | null, };

/**
 * The sorts of node in the tree.
 */
export type CredentialKind = "admin_token" | "app" | "app_token" | "launch_token" | "agent" | "delegate" | "edit_token" | "approval" | "storage_token" | "grant" | "run_token" | "person" | "person_token";

/**
 * Whether a credential is live, or how it ended.
 */
export type CredentialState = "live" | "expired" | "spent" | "released" | "revoked" | "deregistered";

/**
 * An outside feed that is polled, of revoked jtis or of revoked connections.
 */
export type DenyListStatus = {
/**
 * Less its query, which may hold a secret.
 */
endpoint: string,
/**
 * Seconds between polls.
 */
refresh_seconds: number,
/**
 * The headers that each poll carries. Left out if there are none.
 */
header_names?: Array<string>,
/**
 * Set by Fula's variables, and changed only there.
 */
from_environment: boolean,
/**
 * Unless the feed of jtis is healthy, fenced tokens cannot write.
 */
health: StorageHealth,
/**
 * How many revoked jtis or connections are known.
 */
revoked: number, };

export type DesktopIntegration = { tray_is_visible: boolean,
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
text: string,
/**
 * The path of its file.
 */
file: string, };

/**
 * The `+` or `-` before a line.
 */
export type DiffSign = "added" | "removed";

export type EditTokenForm = { gate: string,
/**
 * Null for every tool.
 */
tools: Array<string> | null, ttl: number, max_uses: number | null, read_only: boolean, rules: Array<Rule>, };

/**
 * The change that revoked a credential, as its audit event tells it.
 */
export type EndedBy = {
/**
 * The sort of change.
 */
event_type: EventType,
/**
 * The level of a revocation.
 */
level: Level | null,
/**
 * Who made the change: a person's name, `admin` for the owner, or an app's id.
 */
actor: string | null,
/**
 * The node that the change named, which may be another than this one.
 */
node_id: string | null,
/**
 * The task that was revoked, or the gate that was changed or removed.
 */
target: string | null,
/**
 * The same as in its audit event.
 */
revocation_id: string | null, };

export type EndedPage = {
/**
 * With their ancestors, without which they could not be drawn.
 */
credentials: Array<Credential>, next: number | null, };

/**
 * A request that has ended. Its call is in `listed`, and `call` is null.
 */
export type EndedRequestView = { listed: ListedCall | null,
/**
 * The id that it had while it waited.
 */
id: string,
/**
 * The gate that held the call.
 */
gate: Gate,
/**
 * The tool that was called, with secrets blanked.
 */
tool: string,
/**
 * The asker's node in the tree.
 */
node_id: string,
/**
 * The name that the asker had.
 */
agent_name: string,
/**
 * When the first call arrived.
 */
asked_at: Time,
/**
 * When it ended.
 */
ended_at: Time,
/**
 * How it ended. This never changes.
 */
end: RequestEnd,
/**
 * Why it lapsed, or what covered it, for people.
 */
cause: string | null,
/**
 * Who answered: a person's name, or `admin` for the owner. Null if nobody did.
 */
answered_by: string | null,
/**
 * The approval that was made for it, or that covered it.
 */
approval_id: string | null,
/**
 * How long it was allowed for.
 */
for_seconds: number | null,
/**
 * While set, the answer waits until then for the agent to repeat its call.
 */
repeat_until: Time | null,
/**
 * Its latest call, with the arguments and the outcome. Null if the record of calls no longer has it.
 */
call: RecordedCall | null, };

/**
 * What a person chose, by the names of variables.
 */
export type EnvChoices = {
/**
 * The keys that a program may be given.
 */
releasable: Array<string>,
/**
 * The keys to leave in the file, and not store.
 */
skip: Array<string>, };

/**
 * One variable of the file.
 */
export type EnvLine = {
/**
 * Counted from 1.
 */
line: number,
/**
 * The variable's name.
 */
name: string,
/**
 * What its value is.
 */
role: EnvRole,
/**
 * For a key, the name that it is stored under.
 */
secret: string | null,
/**
 * A stored key has the variable's name. This one is stored only if the file is rewritten.
 */
is_name_taken: boolean,
/**
 * Whether a program may be given it.
 */
releasable: boolean, };

/**
 * What an import would do. It holds no value, since a key can be taken for a setting.
 */
export type EnvPlan = {
/**
 * One for each variable, in the file's order.
 */
lines: Array<EnvLine>,
/**
 * Sentences to read before anything is stored.
 */
warnings: Array<string>,
/**
 * Sentences to read before the file is rewritten.
 */
rewrite_warnings: Array<string>, };

export type EnvProposal = {
/**
 * Names the import, to apply it.
 */
id: number, plan: EnvPlan, };

/**
 * What a variable's value is.
 */
export type EnvRole = "key" | "skipped" | "setting" | "reference";

/**
 * The sort of an event.
 */
export type EventType = "admin_auth" | "admin_auth_failed" | "admin_secret_changed" | "person_added" | "person_updated" | "person_removed" | "person_secret_replaced" | "person_remediation_enabled" | "person_remediation_disabled" | "app_registered" | "app_authenticated" | "app_auth_failed" | "app_updated" | "app_deregistered" | "app_paused" | "app_resumed" | "launch_token_issued" | "scope_ceiling_exceeded" | "agent_registered" | "registration_failed" | "registration_policy_violation" | "token_issued" | "delegation_created" | "delegation_attenuation_violation" | "token_renewed" | "token_renewal_failed" | "token_released" | "token_revoked" | "revocation_finished" | "token_auth_failed" | "scope_violation" | "host_refused" | "remediation_enabled" | "remediation_disabled" | "edit_token_issued" | "grant_issued" | "grant_lapsed" | "edit_allowed" | "edit_refused" | "gate_saved" | "gate_removed" | "gate_failed" | "gate_recovered" | "secret_saved" | "secret_removed" | "secret_rolled_back" | "secret_probed" | "secret_rejected" | "secret_recovered" | "secret_expiring" | "secret_expired" | "secret_command_failed" | "secret_released" | "issuer_saved" | "issuer_removed" | "approval_requested" | "approval_granted" | "approval_denied" | "approval_kept" | "approval_lapsed" | "storage_token_issued" | "storage_refused" | "storage_configured" | "storage_health_changed" | "app_secret_rotated" | "signing_key_rotated" | "passphrase_changed" | "sealed_file_opened" | "backup_made" | "backup_restored" | "audit_archived" | "webhook_saved" | "webhook_removed" | "remote_saved" | "remote_removed" | "failures_summarized" | "records_lost" | "event_unreadable" | "other";

/**
 * Whether a credential could use a scope right now.
 */
export type Explanation = {
/**
 * It could.
 */
allowed: boolean,
/**
 * Why it is not allowed.
 */
reason: Reason | null,
/**
 * It is not allowed, but the gate would hold the call and ask a person.
 */
would_ask: boolean,
/**
 * The approval or the grant that allows it, where the credential's own scopes do not.
 */
approval_id: string | null,
/**
 * The highest node of its chain whose scopes leave this out.
 */
given_up_at: string | null,
/**
 * With the reason `rule_violation`: the rule that would refuse, and the node that added it.
 */
violation?: RuleViolation,
/**
 * The rules that the call must pass. If no arguments were given, `allowed` holds only for those that do.
 */
rules?: Array<BindingRule>, };

export type ExportFormat = "jsonl" | "csv";

export type Exported = { file: string, events: number, };

export type FeedUpdate = { "type": "snapshot", credentials: Array<Credential>, ended: number, } | { "type": "refusals", refusals: Array<NodeRefusals>, is_whole: boolean,
/**
 * A node from before this time may have been refused more often.
 */
uncounted_until: Time | null, } | { "type": "abilities", records_calls: boolean,
/**
 * The `keep_requests` of a new gate. Null if the broker keeps no requests.
 */
default_keep_requests: number | null,
/**
 * The restrictions that it understands, such as `NewApp.rules`. The page offers no other.
 */
restrictions: Array<string>, } | { "type": "calls" } & CallBatch | { "type": "registry", info: BrokerInfo, apps: Array<App>,
/**
 * Deregistered in the last 7 days.
 */
former_apps: Array<App>, sample_app_id: string | null,
/**
 * Null if this broker has no such thing, or does not list them to this role.
 */
people: Array<Person> | null,
/**
 * Of all whom this role may see, with those removed in the last 7 days.
 */
names_of_people: Array<string>, } | { "type": "gates", gates: Array<GateStatus>, secrets: Array<StoredSecret>, issuers: Array<Issuer>, } | { "type": "secrets", secrets: Array<StoredSecret>, } | { "type": "requests", requests: Array<RequestView>, } | { "type": "storage", status: StorageStatus, } | { "type": "changes", changes: Array<Change>, } | { "type": "health", problem: string | null, } | { "type": "stale", cause: string,
/**
 * The broker no longer takes the window's secret.
 */
is_signed_out: boolean, };

/**
 * One value in a call's arguments, or one header.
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
 * This is only its start.
 */
cut: boolean, };

export type FormField = "name" | "scopes" | "gate" | "tools" | "value" | "bucket" | "url" | "secret" | "ca" | "client_certificate" | "client_key" | "file" | "passphrase" | "headers" | "events" | "command" | "folder" | "settings" | "timeout" | "rate" | "routes" | "token_argument" | "token_routes" | "placeholders" | "folders" | "inherit" | "subjects" | "claim" | "client_id" | "redirect_uri" | "probe" | "note" | "rules";

/**
 * A server in a config file or a snippet that is not behind a gate.
 */
export type FoundServer = {
/**
 * Its name there. A project's server has `@` and the project's folder or file after it.
 */
name: string,
/**
 * Why it cannot be imported.
 */
obstacle: string | null,
/**
 * The values to ask a person for.
 */
missing: Array<MissingValue>,
/**
 * Whether it can be imported without them, and have them stored as secrets later.
 */
can_wait: boolean, };

/**
 * The name of a gate: up to 64 letters, digits, `-`, `_` and `.`.
 */
export type Gate = string;

/**
 * What stands behind a gate. `env`, `url`, `headers`, `token_value` and a command's arguments may hold `{{secret:NAME}}`.
 */
export type GateDefinition = {
/**
 * The protocol that it speaks.
 */
kind: GateKind,
/**
 * An MCP server on standard input and output: its program, then its arguments. No shell reads them.
 */
command?: Array<string>,
/**
 * The folder that `command` runs in.
 */
cwd?: string,
/**
 * Variables for `command`.
 */
env?: { [key in string]: string },
/**
 * A remote MCP server, or the base URL of an HTTP API.
 */
url?: string,
/**
 * Headers that are added to each request to `url`.
 */
headers?: { [key in string]: string },
/**
 * What the upstream receives in the token argument.
 */
token_value?: string,
/**
 * The argument or JSON field that carries a token, by default `token`.
 */
token_argument?: string,
/**
 * The routes of an HTTP gate, as `METHOD /path`, whose JSON body gets `token_value` even if the caller sent no
 * such field. Left out, the stored list is kept. `[]` clears it.
 */
token_routes?: Array<string>,
/**
 * Tool names, or `METHOD /path`. All else is an edit. Left out, an MCP gate takes its server's hints once.
 */
read_only?: Array<string>,
/**
 * Ask a person when a known agent makes an edit with no edit token.
 */
ask: boolean,
/**
 * Believe the claims of any foreign JWT, unsigned. Anyone can then make an edit token.
 */
trust_unsigned: boolean,
/**
 * Seconds that the upstream may stay silent in a call: by default 55, at most 3600.
 */
timeout?: number,
/**
 * The most calls in any minute, for each app and for each edit token that has none. Left out, the stored
 * limit is kept. 0 clears it.
 */
calls_per_minute?: number,
/**
 * Seconds for which a request stays once its call has given up, at most a day. Left out, the stored time is
 * kept. 0 clears it.
 */
keep_requests?: number,
/**
 * False leaves the arguments out of the record of calls. Left out, the stored choice is kept.
 */
record_arguments?: boolean,
/**
 * Whether an MCP gate's clients share one server, as by default. Left out, the stored choice is kept.
 */
sessions?: Sessions,
/**
 * True lets an MCP server use its client's model. Left out, the stored choice is kept.
 */
sampling?: boolean,
/**
 * False refuses the MCP methods that Lanyard does not know, which are otherwise edits. It is false for
 * a gate stored by a release that refused them. Left out, the stored choice is kept.
 */
unknown_methods?: boolean,
/**
 * False makes a `*` in an HTTP gate's `read_only` a plain character, and `OPTIONS` an edit. It is false for
 * a gate stored by a release that had no patterns. Left out, the stored choice is kept.
 */
patterns?: boolean,
/**
 * The protocol that an HTTP gate reads in its requests. Left out, the stored one is kept. `http` clears it.
 */
speaks?: Protocol,
/**
 * The absolute folders that a client's roots and working folder may lie in. With none, neither is passed
 * on. Left out, the stored list is kept. `[]` clears it.
 */
folders?: Array<string>,
/**
 * More of the broker's variables that `command` gets, by name. Kept and cleared as `folders` is.
 */
inherit?: Array<string>,
/**
 * How to sign in to `url`, where discovery is not enough. Left out, the stored settings are kept. `{}`
 * clears them.
 */
oauth?: OAuthClient,
/**
 * The variables, headers and parts of `url` that look like keys, and that a person has said are not. Kept and
 * cleared as `folders` is.
 */
not_secret?: Array<string>,
/**
 * A read-only call with which a key can be tried: `METHOD /path`, a tool's name or `tools/list`, and then
 * any JSON object as its body or arguments. Left out, the stored one is kept. `""` clears it.
 */
probe?: string,
/**
 * The variables in which a run with a proxy gives its command a worthless value, for a program that will not
 * start without a key. Kept and cleared as `folders` is.
 */
placeholders?: Array<string>,
/**
 * What every call at the gate must pass, whoever makes it. Kept and cleared as `folders` is.
 */
rules?: Array<Rule>, };

export type GateForm = { name: string,
/**
 * What the form started from. Null for a new gate.
 */
shown: ShownVersion | null,
/**
 * With its keys as they were typed.
 */
definition: GateDefinition,
/**
 * The places of values that look like settings, and that the person wants sealed all the same.
 */
also_secret: Array<string>,
/**
 * Values for the secrets that it names and the vault lacks.
 */
supplied: [string, string][], };

/**
 * How a gate's upstream is doing.
 */
export type GateHealth = {
/**
 * How its last call went.
 */
state: GateState,
/**
 * It stays after a recovery. Secrets are blanked from it, but the rest can be the upstream's text.
 */
last_error: string | null,
/**
 * When that error happened.
 */
last_error_at: Time | null, };

/**
 * The protocol that a gate speaks.
 */
export type GateKind = "mcp" | "http";

/**
 * What removing a gate would end.
 */
export type GateRemoval = {
/**
 * The identity providers that are trusted at it. One that is trusted nowhere else is removed.
 */
issuers: Array<string>,
/**
 * How many.
 */
count: number,
/**
 * Their nodes in the tree.
 */
ids: Array<string>,
/**
 * Sentences for people about what else ends, or outlives it. Left out if there are none.
 */
notes?: Array<string>,
/**
 * The same nodes, counted by app and kind. Left out if there are none.
 */
groups?: Array<PreviewGroup>,
/**
 * The secrets whose real values those nodes were given, and keep. Left out if there are none.
 */
held_keys?: Array<string>, };

/**
 * How a gate's last call went.
 */
export type GateState = "idle" | "ok" | "failing";

/**
 * A gate, with its health.
 */
export type GateStatus = {
/**
 * Its name, which is also in its URL.
 */
name: Gate,
/**
 * No person has accepted `read_only`. It came from the server's hints, or is empty since the server changed.
 */
needs_review: boolean,
/**
 * How its upstream is doing.
 */
health: GateHealth,
/**
 * For a save's `if_version`. An older broker sends none.
 */
version?: string,
/**
 * Its OAuth sign-in, if it has one or its upstream has asked for one.
 */
sign_in?: SignInStatus,
/**
 * Tools that were read-only until their definitions changed.
 */
changed_tools?: Array<string>,
/**
 * True for a member, who is told only its `name`, `kind`, `ask` and `health.state`. Left out otherwise.
 */
withheld?: boolean,
/**
 * The protocol that it speaks.
 */
kind: GateKind,
/**
 * An MCP server on standard input and output: its program, then its arguments. No shell reads them.
 */
command?: Array<string>,
/**
 * The folder that `command` runs in.
 */
cwd?: string,
/**
 * Variables for `command`.
 */
env?: { [key in string]: string },
/**
 * A remote MCP server, or the base URL of an HTTP API.
 */
url?: string,
/**
 * Headers that are added to each request to `url`.
 */
headers?: { [key in string]: string },
/**
 * What the upstream receives in the token argument.
 */
token_value?: string,
/**
 * The argument or JSON field that carries a token, by default `token`.
 */
token_argument?: string,
/**
 * The routes of an HTTP gate, as `METHOD /path`, whose JSON body gets `token_value` even if the caller sent no
 * such field. Left out, the stored list is kept. `[]` clears it.
 */
token_routes?: Array<string>,
/**
 * Tool names, or `METHOD /path`. All else is an edit. Left out, an MCP gate takes its server's hints once.
 */
read_only?: Array<string>,
/**
 * Ask a person when a known agent makes an edit with no edit token.
 */
ask: boolean,
/**
 * Believe the claims of any foreign JWT, unsigned. Anyone can then make an edit token.
 */
trust_unsigned: boolean,
/**
 * Seconds that the upstream may stay silent in a call: by default 55, at most 3600.
 */
timeout?: number,
/**
 * The most calls in any minute, for each app and for each edit token that has none. Left out, the stored
 * limit is kept. 0 clears it.
 */
calls_per_minute?: number,
/**
 * Seconds for which a request stays once its call has given up, at most a day. Left out, the stored time is
 * kept. 0 clears it.
 */
keep_requests?: number,
/**
 * False leaves the arguments out of the record of calls. Left out, the stored choice is kept.
 */
record_arguments?: boolean,
/**
 * Whether an MCP gate's clients share one server, as by default. Left out, the stored choice is kept.
 */
sessions?: Sessions,
/**
 * True lets an MCP server use its client's model. Left out, the stored choice is kept.
 */
sampling?: boolean,
/**
 * False refuses the MCP methods that Lanyard does not know, which are otherwise edits. It is false for
 * a gate stored by a release that refused them. Left out, the stored choice is kept.
 */
unknown_methods?: boolean,
/**
 * False makes a `*` in an HTTP gate's `read_only` a plain character, and `OPTIONS` an edit. It is false for
 * a gate stored by a release that had no patterns. Left out, the stored choice is kept.
 */
patterns?: boolean,
/**
 * The protocol that an HTTP gate reads in its requests. Left out, the stored one is kept. `http` clears it.
 */
speaks?: Protocol,
/**
 * The absolute folders that a client's roots and working folder may lie in. With none, neither is passed
 * on. Left out, the stored list is kept. `[]` clears it.
 */
folders?: Array<string>,
/**
 * More of the broker's variables that `command` gets, by name. Kept and cleared as `folders` is.
 */
inherit?: Array<string>,
/**
 * How to sign in to `url`, where discovery is not enough. Left out, the stored settings are kept. `{}`
 * clears them.
 */
oauth?: OAuthClient,
/**
 * The variables, headers and parts of `url` that look like keys, and that a person has said are not. Kept and
 * cleared as `folders` is.
 */
not_secret?: Array<string>,
/**
 * A read-only call with which a key can be tried: `METHOD /path`, a tool's name or `tools/list`, and then
 * any JSON object as its body or arguments. Left out, the stored one is kept. `""` clears it.
 */
probe?: string,
/**
 * The variables in which a run with a proxy gives its command a worthless value, for a program that will not
 * start without a key. Kept and cleared as `folders` is.
 */
placeholders?: Array<string>,
/**
 * What every call at the gate must pass, whoever makes it. Kept and cleared as `folders` is.
 */
rules?: Array<Rule>, };

/**
 * One tool of an MCP server.
 */
export type GateTool = {
/**
 * The name that it is called by.
 */
name: string,
/**
 * The server's own text.
 */
description: string | null,
/**
 * How the gate treats it.
 */
read_only: boolean,
/**
 * What the server says of it.
 */
read_only_hint: boolean,
/**
 * How its definition differs from the one that was reviewed as read-only, as a unified diff.
 */
change?: string,
/**
 * The arguments that it declares, up to 200. An older broker sends none.
 */
arguments?: Array<ToolArgument>, };

/**
 * What one gate would say to a token.
 */
export type GateVerdict = {
/**
 * The gate.
 */
gate: Gate,
/**
 * For a read-only call.
 */
read: CallVerdict,
/**
 * For an edit.
 */
edit: CallVerdict,
/**
 * The gate would hold an edit that `edit` does not cover, and ask a person.
 */
would_ask: boolean,
/**
 * The rules that the token's calls at this gate must also pass. Left out if there are none.
 */
rules?: Array<BindingRule>, };

/**
 * Whether the S3 gateway listens.
 */
export type GatewayState = { "state": "listening",
/**
 * Its URL.
 */
endpoint: string, } | { "state": "not_listening",
/**
 * What is wrong, for people.
 */
cause: string, };

export type GrantForm = {
/**
 * The id of an app, or of an agent's node.
 */
to: string, gate: string,
/**
 * Null for every tool.
 */
tools: Array<string> | null, ttl: number, max_uses: number | null, rules: Array<Rule>, };

/**
 * A new grant. There is no token.
 */
export type Granted = {
/**
 * Its node in the tree. Revoke this at the level `token` to end it.
 */
id: string,
/**
 * Seconds until it expires.
 */
expires_in: number, };

/**
 * All that the page learns of a new secret.
 */
export type HeldSecret = {
/**
 * Its node in the tree, if it has one.
 */
id: string | null, formats: Array<SnippetFormat>, };

/**
 * A server to import, and the name of its gate.
 */
export type ImportChoice = {
/**
 * A [`FoundServer`]'s name.
 */
server: string,
/**
 * Null for a free name made from the server's.
 */
gate: Gate | null,
/**
 * The answers, by the name of each [`MissingValue`].
 */
values: Record<string, string>, };

export type ImportSource = { "type": "client", client: McpClient, project: string | null, } | { "type": "snippet", text: string, };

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
 * The folders within which it is told of its client's project.
 */
folders: Array<string>,
/**
 * The secrets that the import stores.
 */
stored: Array<string>,
/**
 * The secrets that a person has yet to set, since a snippet had only a variable or a placeholder.
 */
missing: Array<string>,
/**
 * The variables and headers that look like settings, and stay readable in the gate's definition.
 */
plain: Array<string>,
/**
 * The gate is already there, for the same URL, and is used as it is.
 */
exists: boolean,
/**
 * The entry is swapped only if the gate lists its tools.
 */
is_tried: boolean,
/**
 * Where values came from, and what is not carried over, in sentences.
 */
notes: Array<string>, };

/**
 * What a token is, and why it would be taken or refused. It holds no part that could be used as a token.
 */
export type Inspection = {
/**
 * What sort of token it is.
 */
kind: TokenKind,
/**
 * Whether a trusted key signed it.
 */
signature: Signature,
/**
 * The trusted identity provider that signed it.
 */
issuer: string | null,
/**
 * As the token has them, whether or not they can be believed.
 */
header: unknown,
/**
 * As the token has them, whether or not they can be believed.
 */
claims: unknown,
/**
 * Why it is no good anywhere. Null if it is live.
 */
fault: Reason | null,
/**
 * Sent where `fault` is only the nearest value that older clients know.
 */
exact_fault?: Reason,
/**
 * The `target` that revokes it at the level `token`: its node's id, or an outside token's jti.
 */
revoke_as: string | null,
/**
 * Its node in the tree. For the secret of an app or a person, that app or person.
 */
credential: Lineage | null,
/**
 * Every gate that is defined, that trusts an identity provider, or that the token names.
 */
gates: Array<GateVerdict>,
/**
 * The other tokens in the text, live ones first. Left out if there are none.
 */
others?: Array<Inspection>,
/**
 * How many more the text holds, beyond the 32 that are described. Left out if there are none.
 */
left_out?: number, };

export type Intent = { "type": "connect", client: McpClient, gate: Gate, } | { "type": "disconnect", client: McpClient, gate: Gate, restore: boolean, } | { "type": "import", source: ImportSource, servers: Array<ImportChoice>, };

/**
 * A trusted identity provider.
 */
export type Issuer = {
/**
 * The name that it was saved under.
 */
name: string,
/**
 * For a save's `if_version`. An older broker sends none.
 */
version?: string,
/**
 * An RSA, P-256 or Ed25519 public key. The key fixes the algorithm: RS256, ES256 or EdDSA.
 */
public_key_pem?: string,
/**
 * Where it publishes its keys.
 */
jwks_url?: string,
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
audience?: string,
/**
 * If set, `sub` must match one of these, in which `*` is any run of characters. Left out, the stored ones
 * are kept. An empty list clears them.
 */
subjects?: Array<string>,
/**
 * The one claim that says `edit`, such as `scp`, `roles` or `permissions`. Left out, the stored one is
 * kept. An empty name clears it.
 */
edit_claim?: string, };

export type IssuerForm = { name: string,
/**
 * What the form started from. Null for a new provider.
 */
shown: ShownVersion | null, gates: Array<string>, jwks_url: string | null, public_key_pem: string | null, issuer: string | null, audience: string | null,
/**
 * Null leaves them out of the request, so that an older broker can still be used.
 */
subjects: Array<string> | null, edit_claim: string | null, };

/**
 * Whether an identity provider's keys can be had right now.
 */
export type IssuerHealth = {
/**
 * Why its `jwks_url` gave no usable key. Null if it gave one, or if it has a `public_key_pem`.
 */
error: string | null, };

/**
 * How to replace the signing key.
 */
export type KeyRotation = {
/**
 * Drop the earlier keys at once, and end every credential, admin tokens included.
 */
end_tokens: boolean, };

/**
 * A node's latest call.
 */
export type LastCall = { node_id: string, at: Time, gate: string, mutating: boolean, outcome: CallOutcome, };

export type LaunchTokenForm = { app_id: string, name: string, scopes: Array<string>, ttl: number, max_ttl: number, single_use: boolean, rules: Array<Rule>, };

/**
 * A server whose gate failed its trial.
 */
export type LeftServer = {
/**
 * Its name in the list of servers.
 */
server: string,
/**
 * The gate's error. Secrets are blanked from it, but the rest can be the server's text.
 */
why: string,
/**
 * The gate, if it was kept because it only needs a sign-in. The next import then swaps the entry.
 */
sign_in: Gate | null, };

/**
 * What a revocation's `target` names.
 */
export type Level = "token" | "agent" | "task" | "chain" | "app" | "all";

/**
 * One credential's refusals with the same reason and scopes.
 */
export type LikeRefusals = {
/**
 * Why. An AgentWrit broker may give none.
 */
reason: Reason | null,
/**
 * What was asked for.
 */
scope: ScopeSet | null,
/**
 * How many.
 */
count: number,
/**
 * There may have been more, among the older sorts that are only in the total.
 */
is_partial: boolean,
/**
 * When the last one was written.
 */
last_at: Time,
/**
 * The sentence of the last one that has an event of its own.
 */
detail: string | null,
/**
 * That one's line in the record of calls.
 */
call_id: string | null, };

/**
 * A node, with all that it came from.
 */
export type Lineage = {
/**
 * From the top of its chain down to its parent.
 */
ancestry: Array<Credential>,
/**
 * Unique, but not secret.
 */
id: string,
/**
 * What sort of node it is.
 */
kind: CredentialKind,
/**
 * Sent where `kind` is only the nearest value that older clients know: a `grant` has the kind `approval`,
 * a `run_token` the kind `delegate`, a `person` the kind `app`, and a `person_token` the kind `admin_token`.
 */
exact_kind?: CredentialKind,
/**
 * Null at the top of a chain: a person, or what the owner made under no app.
 */
parent_id: string | null,
/**
 * For a delegate whose parent is a grant, the agent that delegated. It ends with that node too.
 */
delegator_id?: string,
/**
 * The app at the top of its chain, or below a grant the delegator's app. An app names itself.
 */
app_id: string | null,
/**
 * The person whom it hangs under, or below a grant the delegator's. A person names itself.
 */
person_id?: string,
/**
 * Sent for a person, and for their sign-ins.
 */
role?: PersonRole,
/**
 * Its name, for people.
 */
name: string,
/**
 * What it holds.
 */
scope: ScopeSet,
/**
 * Its scopes that are a strict part of one of its parent's.
 */
narrowed: Array<Scope>,
/**
 * Its parent's scopes of which it keeps nothing.
 */
dropped: Array<Scope>,
/**
 * The rules that it added. Those of every node above bind it too. Left out if there are none.
 */
rules?: Array<Rule>,
/**
 * Whether it is live, or how it ended.
 */
state: CredentialState,
/**
 * When it was made.
 */
created_at: Time,
/**
 * When its current token was issued: later than `created_at` once it is renewed.
 */
issued_at: Time,
/**
 * Null for an app.
 */
expires_at: Time | null,
/**
 * For an agent, the end that no renewal passes. Left out if it has none.
 */
ends_at?: Time,
/**
 * Null while it is live.
 */
ended_at: Time | null,
/**
 * What revoked it. Left out in any other state, and if an older release revoked it.
 */
ended_by?: EndedBy,
/**
 * The id of its current JWT, if it has one.
 */
jti: string | null,
/**
 * Who holds it, as a SPIFFE id: set for agents, delegates, edit tokens, approvals and agents' storage tokens.
 */
agent_id: string | null,
/**
 * The agent's task.
 */
task_id: string | null,
/**
 * The agent's orchestrator.
 */
orch_id: string | null,
/**
 * How often its token was renewed.
 */
renewals: number,
/**
 * Set for launch tokens.
 */
single_use: boolean | null,
/**
 * Set for edit tokens, approvals and grants.
 */
gate: Gate | null,
/**
 * For an approval or a grant, the node that it was granted to.
 */
granted_to: string | null,
/**
 * Sent for storage tokens only.
 */
storage?: StorageReach,
/**
 * Sent for the agent of a run with a proxy.
 */
run?: RunReport,
/**
 * The secrets whose real values it was given. Its end does not take them back. Left out if there are none.
 */
held_keys?: Array<string>,
/**
 * True if it is `live`, but not valid while an app is paused. Left out otherwise.
 */
paused?: boolean,
/**
 * Why a `live` token may have ended. Only a tree that is rebuilt from an AgentWrit broker's trail has it.
 */
doubt?: string,
/**
 * Allowed edits, its delegates' included.
 */
uses: number,
/**
 * The most edits that it allows. Null for no limit.
 */
max_uses: number | null,
/**
 * Null if it was never used.
 */
last_used_at: Time | null, };

/**
 * A call in a list. It has no `arguments`, `headers` or `cut`: `call_fields` gives those.
 */
export type ListedCall = {
/**
 * The start of its arguments, on one line.
 */
preview: string,
/**
 * What an audit event's `call_id` names.
 */
id: string,
/**
 * When it arrived.
 */
at: Time,
/**
 * Until its reply ended, with any wait for a person. Null while it runs, and after a crash.
 */
duration_ms: number | null,
/**
 * The `X-Request-ID` of its reply.
 */
request_id: string | null,
/**
 * Where it arrived.
 */
via: CallRoute,
/**
 * `s3` for the S3 gateway. Empty if a caller with no good token named no gate that is defined.
 */
gate: string,
/**
 * The tool, `METHOD/path` or S3 operation, with secrets blanked. Empty if the request could not be read.
 */
tool: string,
/**
 * Whether it was judged as an edit.
 */
mutating: boolean,
/**
 * The caller's node. An agent that passes a pasted token is still the caller.
 */
node_id: string | null,
/**
 * The caller's SPIFFE id.
 */
agent_id: string | null,
/**
 * The name that the caller's node had, or an outside token's subject.
 */
agent_name: string | null,
/**
 * The caller's task.
 */
task_id: string | null,
/**
 * The caller's app.
 */
app_id: string | null,
/**
 * The name that the app had.
 */
app_name: string | null,
/**
 * The node of the person whom the caller hangs under. Left out for the owner's.
 */
person_id?: string,
/**
 * That person's name.
 */
person?: string,
/**
 * For an edit that was allowed.
 */
allowed_by: AllowedBy | null,
/**
 * The request to a person that it made, joined or used.
 */
waiting_request_id: string | null,
/**
 * As they were judged, with no token or secret. On an HTTP gate: `query` and `body`. Null if they were not kept.
 */
arguments: unknown,
/**
 * The headers that were to be sent. One that carries the gate's own key has a placeholder for a value.
 */
headers: { [key in string]: string },
/**
 * JSON pointers to the values of which only the start was kept, such as `/arguments/content`.
 */
cut: Array<string>,
/**
 * How it ended.
 */
outcome: CallOutcome,
/**
 * It has not ended yet, and so its outcome is `unknown`.
 */
running: boolean,
/**
 * Why it was refused or cut off, or how the upstream failed to answer.
 */
reason: Reason | null,
/**
 * The HTTP status of the upstream's answer.
 */
status: number | null,
/**
 * The start of the upstream's error, or what a refused caller was told.
 */
error: string | null,
/**
 * The names of the stored secrets that it was sent with.
 */
secrets: Array<string>,
/**
 * A secret came back in its reply, and was blanked.
 */
blanked: boolean,
/**
 * The size of its reply, which is not kept.
 */
reply_bytes: number, };

export type ListedCalls = {
/**
 * Newest first.
 */
calls: Array<ListedCall>, next: number | null,
/**
 * How much of the record has been looked through, from 0 to 1.
 */
progress: number, dropped: number, };

/**
 * Where a data folder's master key is kept.
 */
export type MasterKeyHome = "keyring" | "passphrase";

/**
 * A program that Lanyard can connect to gates.
 */
export type McpClient = "claude-code" | "claude-desktop" | "cursor" | "vscode" | "codex" | "gemini" | "amazon-q" | "amp" | "antigravity" | "anythingllm" | "boltai" | "cline" | "continue" | "copilot" | "crush" | "devin" | "devin-desktop" | "droid" | "goose" | "grok" | "hermes" | "jan" | "junie" | "kilo-code" | "kimi" | "kiro" | "lm-studio" | "oh-my-pi" | "opencode" | "pi" | "qwen" | "roo-code" | "warp" | "witsy" | "zed";

/**
 * A value that an entry only names, or has a placeholder for.
 */
export type MissingValue = {
/**
 * What the answer goes under in [`ImportChoice::values`].
 */
name: string,
/**
 * What it is, or why it is asked for.
 */
description: string,
/**
 * Whether it may be a key, and so is typed unseen.
 */
is_key: boolean, };

/**
 * How the broker was started.
 */
export type Mode = "production" | "development";

/**
 * Any one line of text, up to 256 bytes.
 */
export type Name = string;

/**
 * The refusals of one credential.
 */
export type NodeRefusals = {
/**
 * Its node.
 */
node_id: string,
/**
 * The most recent sorts, newest first.
 */
sorts: Array<LikeRefusals>,
/**
 * How many refusals there are of every sort.
 */
total: number, };

/**
 * The OAuth client that a gate signs in as.
 */
export type OAuthClient = {
/**
 * A client that is already registered at the provider. Without one, Lanyard registers itself.
 */
client_id?: string,
/**
 * That client's secret, as `{{secret:NAME}}`.
 */
client_secret?: string,
/**
 * The scopes to ask for. By default, those that the server names.
 */
scopes?: Array<string>,
/**
 * The loopback URL that the client is registered with. By default any free port is used.
 */
redirect_uri?: string, };

/**
 * Whether what an event records was allowed.
 */
export type Outcome = "success" | "denied";

/**
 * What a storage token may do with the keys that it reaches.
 */
export type Perm = "read" | "write" | "list";

/**
 * Somebody who signs in with a secret of their own.
 */
export type Person = {
/**
 * Their node in the tree. A later person of the same name has another.
 */
id: string,
/**
 * The `actor` of what they do.
 */
name: string,
/**
 * What they may do.
 */
role: PersonRole,
/**
 * The most that anything under a member may hold. Left out for other roles.
 */
scopes?: ScopeSet,
/**
 * What every call under a member must pass. Left out if there are none.
 */
rules?: Array<Rule>,
/**
 * A member's own switch. Their agents edit only while it and the main one are on.
 */
remediation?: Remediation,
/**
 * False after a restore, until an admin replaces their secret.
 */
has_secret: boolean,
/**
 * When they were added.
 */
created_at: Time,
/**
 * When their role, scopes, rules or secret last changed.
 */
updated_at: Time, };

/**
 * What a person may do.
 */
export type PersonForm = { role: PersonRole,
/**
 * These and the rules count only for a member.
 */
scopes: Array<string>, rules: Array<Rule>, };

/**
 * What a person may do.
 */
export type PersonRole = "admin" | "member" | "auditor";

/**
 * What a plan would do.
 */
export type PlannedChange = {
/**
 * Null for an import from a snippet, which touches no file.
 */
client: McpClient | null,
/**
 * The path of the config file that is edited, or of the first if there are several.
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
gates: Array<ImportedGate>,
/**
 * The gates being disconnected whose entries from before Import could be brought back, and are not.
 */
restorable: Array<Gate>, };

export type Presets = { flareinspect_mcp: GateDefinition, flareinspect_http: GateDefinition, };

/**
 * The live credentials that a change would end.
 */
export type Preview = {
/**
 * How many.
 */
count: number,
/**
 * Their nodes in the tree.
 */
ids: Array<string>,
/**
 * Sentences for people about what else ends, or outlives it. Left out if there are none.
 */
notes?: Array<string>,
/**
 * The same nodes, counted by app and kind. Left out if there are none.
 */
groups?: Array<PreviewGroup>,
/**
 * The secrets whose real values those nodes were given, and keep. Left out if there are none.
 */
held_keys?: Array<string>, };

/**
 * The credentials of one app and kind that a change would end.
 */
export type PreviewGroup = {
/**
 * The name of the app at the top of their chains. Null for what an admin made under no app.
 */
app: string | null,
/**
 * What sort of node they are.
 */
kind: CredentialKind,
/**
 * For delegates that another app's agents hold, that app's name.
 */
held_in: string | null,
/**
 * How many.
 */
count: number, };

/**
 * The value that a rollback would bring back.
 */
export type PreviousSecret = {
/**
 * When it was stored.
 */
updated_at: Time,
/**
 * When it will be erased.
 */
kept_until: Time,
/**
 * Whether it was releasable, as it would be again.
 */
releasable: boolean,
/**
 * Whether it is a command, which only an admin on loopback can bring back.
 */
is_command: boolean, };

/**
 * One value of a call, and a rule that forbids it. The rule names no gate.
 */
export type Prohibition = { argument: string, value: string, rule: Rule, };

export type Proposal = {
/**
 * Names the plan, to apply it.
 */
id: number, change: PlannedChange, };

/**
 * What an HTTP gate knows of its requests.
 */
export type Protocol = "http" | "git" | "graphql";

/**
 * Why something was refused. The codes are stable: they are stored in the audit trail.
 */
export type Reason = "invalid_request" | "invalid_ttl" | "too_large" | "too_slow" | "not_found" | "conflict" | "rate_limited" | "foreign_site" | "internal" | "token_missing" | "token_malformed" | "token_unknown" | "token_expired" | "token_not_yet_valid" | "token_revoked" | "token_paused" | "token_released" | "token_renewed" | "token_spent" | "bad_signature" | "bad_nonce" | "wrong_secret" | "wrong_issuer" | "wrong_audience" | "wrong_subject" | "wrong_algorithm" | "issuer_unreachable" | "token_ambiguous" | "wrong_token_use" | "fence_malformed" | "not_strict_shape" | "above_ceiling" | "wider_than_launch_token" | "wider_than_delegator" | "insufficient_scope" | "too_deep" | "task_revoked" | "cannot_delegate" | "cannot_renew" | "not_owner" | "app_paused" | "remediation_disabled" | "no_edit_scope" | "uses_exhausted" | "approval_denied" | "approval_lapsed" | "rule_violation" | "host_refused" | "not_loopback" | "upstream_failed" | "upstream_silent" | "wider_than_agent" | "operation_closed" | "other_bucket" | "perm_missing" | "outside_prefix" | "dot_segment" | "deny_list_unreachable";

/**
 * What the record lacks of a call's arguments.
 */
export type RecordGap = "cut" | "not_kept";

/**
 * One call, allowed or refused.
 */
export type RecordedCall = {
/**
 * What an audit event's `call_id` names.
 */
id: string,
/**
 * When it arrived.
 */
at: Time,
/**
 * Until its reply ended, with any wait for a person. Null while it runs, and after a crash.
 */
duration_ms: number | null,
/**
 * The `X-Request-ID` of its reply.
 */
request_id: string | null,
/**
 * Where it arrived.
 */
via: CallRoute,
/**
 * `s3` for the S3 gateway. Empty if a caller with no good token named no gate that is defined.
 */
gate: string,
/**
 * The tool, `METHOD/path` or S3 operation, with secrets blanked. Empty if the request could not be read.
 */
tool: string,
/**
 * Whether it was judged as an edit.
 */
mutating: boolean,
/**
 * The caller's node. An agent that passes a pasted token is still the caller.
 */
node_id: string | null,
/**
 * The caller's SPIFFE id.
 */
agent_id: string | null,
/**
 * The name that the caller's node had, or an outside token's subject.
 */
agent_name: string | null,
/**
 * The caller's task.
 */
task_id: string | null,
/**
 * The caller's app.
 */
app_id: string | null,
/**
 * The name that the app had.
 */
app_name: string | null,
/**
 * The node of the person whom the caller hangs under. Left out for the owner's.
 */
person_id?: string,
/**
 * That person's name.
 */
person?: string,
/**
 * For an edit that was allowed.
 */
allowed_by: AllowedBy | null,
/**
 * The request to a person that it made, joined or used.
 */
waiting_request_id: string | null,
/**
 * As they were judged, with no token or secret. On an HTTP gate: `query` and `body`. Null if they were not kept.
 */
arguments: unknown,
/**
 * The headers that were to be sent. One that carries the gate's own key has a placeholder for a value.
 */
headers: { [key in string]: string },
/**
 * JSON pointers to the values of which only the start was kept, such as `/arguments/content`.
 */
cut: Array<string>,
/**
 * How it ended.
 */
outcome: CallOutcome,
/**
 * It has not ended yet, and so its outcome is `unknown`.
 */
running: boolean,
/**
 * Why it was refused or cut off, or how the upstream failed to answer.
 */
reason: Reason | null,
/**
 * The HTTP status of the upstream's answer.
 */
status: number | null,
/**
 * The start of the upstream's error, or what a refused caller was told.
 */
error: string | null,
/**
 * The names of the stored secrets that it was sent with.
 */
secrets: Array<string>,
/**
 * A secret came back in its reply, and was blanked.
 */
blanked: boolean,
/**
 * The size of its reply, which is not kept.
 */
reply_bytes: number, };

/**
 * A host that a sandboxed command tried to reach, and that has no gate.
 */
export type RefusedHost = {
/**
 * A name, or an IP address.
 */
host: string,
/**
 * Its port.
 */
port: number, };

/**
 * The remediation switch.
 */
export type Remediation = {
/**
 * Whether edits can be allowed at all.
 */
enabled: boolean,
/**
 * When it goes off by itself.
 */
until?: Time,
/**
 * The only gates that it is on for. Left out if it is on for all, or is off.
 */
gates?: Array<Gate>, };

/**
 * The whole new state of the remediation switch.
 */
export type RemediationUpdate = {
/**
 * Whether edits can be allowed at all.
 */
enabled: boolean,
/**
 * Turn off again after this long, at most a day. Left out, it stays on until the broker stops.
 */
for_seconds: number | null,
/**
 * Turn it on for these gates, and off for every other. Left out, it is on for all. Off is always for all.
 */
gates?: Array<Gate>, };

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
 * Empty to present no client certificate.
 */
certificate_file: string,
/**
 * Empty if the key is in the certificate's file.
 */
key_file: string,
/**
 * Whether it takes the place of the saved broker of this name.
 */
replaces: boolean, };

/**
 * A person who was removed.
 */
export type RemovedPerson = {
/**
 * How many live credentials ended with them, their apps and sign-ins included.
 */
count: number,
/**
 * Their node in the tree. A later person of the same name has another.
 */
id: string,
/**
 * The `actor` of what they do.
 */
name: string,
/**
 * What they may do.
 */
role: PersonRole,
/**
 * The most that anything under a member may hold. Left out for other roles.
 */
scopes?: ScopeSet,
/**
 * What every call under a member must pass. Left out if there are none.
 */
rules?: Array<Rule>,
/**
 * A member's own switch. Their agents edit only while it and the main one are on.
 */
remediation?: Remediation,
/**
 * False after a restore, until an admin replaces their secret.
 */
has_secret: boolean,
/**
 * When they were added.
 */
created_at: Time,
/**
 * When their role, scopes, rules or secret last changed.
 */
updated_at: Time, };

/**
 * How a request can end.
 */
export type RequestEnd = "allowed_once" | "allowed_for_a_time" | "covered" | "denied" | "lapsed";

/**
 * A waiting request as the page gets it. `arguments` is null, since JavaScript would round a large number.
 */
export type RequestView = { fields: CallFields,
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
 * The name of the person whom the asker hangs under. Left out for the owner's.
 */
person?: string,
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
 * When it lapses, unless it is answered. One that cannot be kept lapses with the switch too.
 */
expires_at: Time,
/**
 * Its call has given up. Allowing it sends nothing, and lets the agent make that exact call once.
 */
kept: boolean,
/**
 * What "calls like this" could mean, such as those in its folder. Left out if the call names no such place.
 */
similar?: SimilarCalls, };

/**
 * What to revoke.
 */
export type Revocation = {
/**
 * What `target` names.
 */
level: Level,
/**
 * Left out for the level `all`.
 */
target: string, };

/**
 * A revocation that was made.
 */
export type Revoked = {
/**
 * Always true.
 */
revoked: boolean,
/**
 * What `target` names.
 */
level: Level,
/**
 * As it was given.
 */
target: string,
/**
 * How many live credentials ended.
 */
count: number, };

/**
 * A new signing key.
 */
export type RotatedKey = {
/**
 * Its id in the JWKS.
 */
kid: string,
/**
 * When the last token of the key before expires. Null if that key is dropped already.
 */
previous_until: Time | null,
/**
 * Credentials ended.
 */
count: number, };

/**
 * A limit on the arguments of some calls. It has exactly one of `only`, `never` and `at_most`.
 */
export type Rule = {
/**
 * The gate that it is about. Absent means all.
 */
gate?: Gate,
/**
 * The tools or routes that it is about, as names or globs. Absent means all.
 */
tools?: Array<string>,
/**
 * Whether it is about reads or edits. Absent means both.
 */
calls?: CallKind,
/**
 * Names, with dots into objects. `*` is every value at any depth.
 */
arguments: Array<string>,
/**
 * Globs. At least one of the arguments is there, and each of their values matches one.
 */
only?: Array<string>,
/**
 * Globs that no value may match, in any letter case.
 */
never?: Array<string>,
/**
 * Each argument is there, is a number, and is no larger than this.
 */
at_most?: number, };

/**
 * A rule's sentence in two parts, so that a narrow card can shorten the first and keep the second.
 */
export type RuleSentence = {
/**
 * Such as `In edits, path may only be`.
 */
opening: string,
/**
 * The globs or the number that it ends with.
 */
limit: string, };

/**
 * Rules to try on the record of calls. All the other fields that are given must match a call.
 */
export type RuleTrial = {
/**
 * They are not saved.
 */
rules: Array<Rule>,
/**
 * Only the calls at this gate.
 */
gate?: string,
/**
 * Only those under this app.
 */
app_id?: string,
/**
 * Only those that this node made or allowed.
 */
node_id?: string,
/**
 * The `next` of the answer before.
 */
after?: number, };

/**
 * Which argument breaks which rule.
 */
export type RuleViolation = {
/**
 * Null if no one argument is at fault.
 */
argument: string | null,
/**
 * Such as `the argument path is outside what is allowed`.
 */
cause: string,
/**
 * The node that added it. Null for the gate's own, and for one that is only being tried.
 */
node_id: string | null,
/**
 * The rule.
 */
rule: Rule,
/**
 * The same in words.
 */
sentence: string, };

/**
 * How a run says that it confines its command. The broker cannot check this.
 */
export type RunMode = "proxy" | "sandbox";

/**
 * What a run has reported about its agent.
 */
export type RunReport = {
/**
 * How it says that it confines its command.
 */
mode: RunMode,
/**
 * The first hosts that it refused, up to 20, each once.
 */
refused_hosts: Array<RefusedHost>,
/**
 * Whether it refused other hosts too.
 */
more_refused: boolean, };

export type SavedGate = { gate: GateStatus,
/**
 * Why one of its secrets was not stored after it.
 */
secret_error: string | null, };

/**
 * All that the page learns of a saved broker.
 */
export type SavedRemote = { name: string, url: string, ca_pem: string | null,
/**
 * The paths of the client certificate and its key. What the files hold never reaches the page.
 */
certificate_file: string | null, key_file: string | null, };

/**
 * `action:resource:identifier`: three non-empty, case-sensitive parts.
 */
export type Scope = string;

export type ScopeLint = {
/**
 * Counted from 1.
 */
line: number,
/**
 * False for a scope that is valid, but probably not what was meant.
 */
is_mistake: boolean, message: string, };

/**
 * One to 64 distinct scopes, in the order given.
 */
export type ScopeSet = Array<Scope>;

/**
 * A scope is used when an agent registers with any part of it, or a storage token is made with one.
 */
export type ScopeUsage = {
/**
 * A scope of the ceiling.
 */
scope: Scope,
/**
 * How often it was used.
 */
uses: number,
/**
 * Null if it was never used.
 */
last_used_at: Time | null,
/**
 * The parts that were asked for, most used first: at most 20.
 */
used_as: Array<Scope>,
/**
 * How many different parts were asked for.
 */
distinct: number, };

/**
 * Why a secret needs a person, the most pressing first.
 */
export type SecretAttention = "command_failed" | "rejected" | "expired" | "expiring";

/**
 * A command whose output is a secret's value.
 */
export type SecretCommand = {
/**
 * Its program, then its arguments.
 */
words: Array<string>,
/**
 * How long its output is used.
 */
refresh_seconds: number,
/**
 * The further variables that it gets from the broker.
 */
inherit: Array<string>, };

/**
 * The command that gets a key from a password manager.
 */
export type SecretCommandPreset = {
/**
 * The product's name.
 */
title: string,
/**
 * The program and its arguments. A person replaces the words in capitals.
 */
words: Array<string>,
/**
 * The variables that the program needs, where they are set.
 */
inherit: Array<string>,
/**
 * What must be so for it to work.
 */
hint: string, };

/**
 * The ready-made commands.
 */
export type SecretCommandPresets = {
/**
 * All of them.
 */
presets: Array<SecretCommandPreset>, };

/**
 * Who can cause a secret to be used.
 */
export type SecretCredentials = {
/**
 * The live nodes with a scope at a gate that uses it, or with `read:secret:NAME` while it is releasable.
 * Up to 1000, oldest first.
 */
credentials: Array<Credential>,
/**
 * How many there are.
 */
total: number,
/**
 * The identity providers that are trusted at those gates. Their tokens are not in the tree.
 */
issuers: Array<string>,
/**
 * Those of the gates that believe unsigned tokens, so that anyone can call them.
 */
unprotected_gates: Array<string>, };

/**
 * What is left out is not sent, so a form that holds only a value suits an older broker.
 */
export type SecretForm = { value?: string, command?: SecretCommand, expires_at?: Time,
/**
 * True forgets the stored expiry.
 */
clear_expiry?: boolean, note?: string, releasable?: boolean, keep_previous?: boolean, probe?: boolean, };

/**
 * One place that refers to a secret.
 */
export type SecretPlace = {
/**
 * What sort of thing refers to it.
 */
kind: SecretUserKind,
/**
 * The name of the gate or the webhook.
 */
name: string,
/**
 * Such as `header Authorization`, `variable API_KEY`, `argument 2`, `url` or `token_value`.
 */
place: string,
/**
 * The text around the value, such as `Bearer {{secret:NAME}}`. Null where that text is itself secret.
 */
template: string | null, };

/**
 * An upstream's 401 to a call that carried a secret.
 */
export type SecretRejection = {
/**
 * When it came.
 */
at: Time,
/**
 * The gate of that call.
 */
gate: string, };

/**
 * What is known of a secret's present value.
 */
export type SecretStatus = "unused" | "ok" | "rejected" | "expired";

/**
 * What can refer to a secret.
 */
export type SecretUserKind = "gate" | "webhook" | "deny_list";

/**
 * One path segment of a SPIFFE id: letters, digits, `.`, `-` and `_`.
 */
export type Segment = string;

/**
 * Whether an MCP gate's clients share one server.
 */
export type Sessions = "shared" | "own";

export type ShownVersion = {
/**
 * Null from an older broker.
 */
version: string | null, };

/**
 * Whether a gate holds OAuth tokens that it can use.
 */
export type SignInState = "needed" | "signed_in" | "lapsed";

/**
 * How a gate's sign-in stands.
 */
export type SignInStatus = {
/**
 * Whether the gate holds tokens that it can use.
 */
state: SignInState,
/**
 * When it was signed in, or lapsed.
 */
at: Time | null, };

/**
 * Whether a trusted key signed a token.
 */
export type Signature = "valid" | "unverified" | "none";

/**
 * Rules that one call passes, and that hold other calls to the same place.
 */
export type SimilarCalls = {
/**
 * To send with an answer.
 */
rules: Array<Rule>,
/**
 * The same for people, such as `path is under "/app/docs"`.
 */
description: string, };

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

export type StartupErrorKind = "bad_setting" | "port_taken" | "folder_in_use" | "newer_data" | "damaged" | "no_keyring" | "keyring_unavailable" | "keyring_locked" | "keyring_silent" | "key_missing" | "passphrase_needed" | "wrong_passphrase" | "unreachable" | "certificate_refused" | "client_certificate_refused" | "secret_refused" | "other";

export type StartupOutcome = { "type": "running", url: string, kind: BrokerKind, } | { "type": "failed" } & StartupError;

/**
 * How a store or a deny-list is doing.
 */
export type StorageHealth = { "state": "unknown" } | { "state": "healthy" } | { "state": "failing",
/**
 * When it began to fail.
 */
since: Time,
/**
 * What is wrong, for people.
 */
cause: string, };

/**
 * Where a storage token reaches.
 */
export type StorageReach = {
/**
 * Whose buckets, as 64 hex digits.
 */
user: User,
/**
 * The name that was hashed to give `user`, which for an app's buckets is the app's id. Left out if unknown.
 */
user_name?: string,
/**
 * The bucket whose `ai/` it opens. Null for an owner token, which opens all of the user's.
 */
bucket: BucketName | null, };

/**
 * Where the key that signs storage tokens comes from.
 */
export type StorageSecretSource = "vault" | "environment";

/**
 * Every change to this, but for `revoked`, comes with a `storage_configured` or `storage_health_changed` event.
 */
export type StorageStatus = {
/**
 * Whether the S3 gateway listens, and where.
 */
gateway: GatewayState,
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
deny_list: DenyListStatus | null,
/**
 * The feed of revoked connections. Left out unless `FULA_MCP_CONNECTION_REVOCATION_ENABLED` is on.
 */
connection_list?: DenyListStatus,
/**
 * Where the key that signs storage tokens comes from.
 */
secret: StorageSecretSource,
/**
 * Whether a fenced token's `typ`, `iss` and `aud` are checked.
 */
strict: boolean, };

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
 * All that can be learnt of a stored secret. An older broker sends only the first three fields.
 */
export type StoredSecret = {
/**
 * What `{{secret:NAME}}` refers to it by.
 */
name: string,
/**
 * When its present value was stored.
 */
updated_at: Time,
/**
 * The gates that refer to it.
 */
used_by: Array<string>,
/**
 * What is known of its present value. Null from an older broker.
 */
status: SecretStatus | null,
/**
 * The most pressing thing that a person should do something about.
 */
attention: SecretAttention | null,
/**
 * Its last call succeeded, at an upstream that could have rejected it. Only then is it known to work.
 */
working: boolean,
/**
 * When its present value was last sent.
 */
last_used_at: Time | null,
/**
 * How many of the calls with it are counted: up to the last 20 since the broker started.
 */
recent_calls: number,
/**
 * How many of those failed, for any cause.
 */
recent_failures: number,
/**
 * The latest 401, while it is `rejected`.
 */
rejection: SecretRejection | null,
/**
 * When its present value stops working, if that is known.
 */
expires_at: Time | null,
/**
 * What a person wrote about it.
 */
note: string | null,
/**
 * Whether an agent that holds `read:secret:NAME` can have its present value.
 */
releasable: boolean,
/**
 * The command whose output is its value, if it has one.
 */
command: SecretCommand | null,
/**
 * Why that command's last run failed. It holds none of the output.
 */
command_error: string | null,
/**
 * The value before, while it can be rolled back to.
 */
previous: PreviousSecret | null,
/**
 * Everywhere that its value will stand.
 */
places: Array<SecretPlace>,
/**
 * The gates whose `probe` can try it.
 */
probed_by: Array<string>,
/**
 * Likely mistakes in its value, as sentences.
 */
warnings: Array<string>, };

/**
 * The calls that were refused because the switch was off, since it was last turned on.
 */
export type SwitchRefusals = {
/**
 * The count stops at 1000.
 */
count: number,
/**
 * Null if it was never on. If the event that tells was archived, when the trail now starts.
 */
since: Time | null, };

/**
 * A moment on the wall clock, to the microsecond, written as RFC 3339.
 */
export type Time = string;

/**
 * The sorts of token and secret that a broker can tell apart.
 */
export type TokenKind = "lanyard" | "storage" | "outside_jwt" | "app_secret" | "admin_secret" | "edit_secret" | "unknown";

/**
 * One argument that a tool declares.
 */
export type ToolArgument = {
/**
 * As a rule names it, with dots into objects.
 */
name: string,
/**
 * The JSON Schema type of its value, or of its members if it is a list. Null if the schema does not say.
 */
type: string | null,
/**
 * Whether it is a list.
 */
is_list: boolean,
/**
 * Whether the tool needs it in every call.
 */
required: boolean, };

export type TrialCall = { call: ListedCall, violation: RuleViolation | null, doubt: RecordGap | null,
/**
 * JSON pointers to the values of which the record has only the start.
 */
cut: Array<string>, };

/**
 * What some rules would have done to the latest recorded calls.
 */
export type TrialReport = { looked_at: number, refused: number,
/**
 * The record lacks some of what a rule judges.
 */
uncertain: number,
/**
 * The latest of both sorts, newest first.
 */
calls: Array<TrialCall>, has_older: boolean, };

export type TypedScopes = {
/**
 * One scope on each line.
 */
text: string, ceiling: ScopeSet | null, mode: Mode, };

/**
 * Like refusals of one credential that were counted, and not written one by one.
 */
export type UnlistedRefusals = {
/**
 * The node whose holder was refused.
 */
node_id: string,
/**
 * Why.
 */
reason: Reason,
/**
 * What it asked for. Null if that is nothing, or is long.
 */
scope: ScopeSet | null,
/**
 * How often.
 */
count: number, };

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
region: string,
/**
 * The bucket's name.
 */
bucket: string, };

/**
 * The `sub` of a storage token: 64 hex digits. Each user has buckets of its own.
 */
export type User = string;

/**
 * A stored webhook, without what could be secret.
 */
export type Webhook = {
/**
 * Its name.
 */
name: string,
/**
 * The host of its URL.
 */
host: string,
/**
 * The names of its headers.
 */
header_names: Array<string>,
/**
 * The types of audit event that it posts.
 */
events: Array<EventType>,
/**
 * When it last tried to post. Null if it has not since it was saved, or since the broker started.
 */
last_tried_at: Time | null,
/**
 * Why that try failed. Null if it worked.
 */
last_error: string | null, };

export type WebhookForm = { name: string,
/**
 * Null keeps the stored URL and headers.
 */
url: string | null,
/**
 * One `Name: value` on each line.
 */
headers: string, events: Array<EventType>, };
