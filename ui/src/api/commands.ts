// Generated from Rust by `UPDATE_TYPES=1 cargo test --bin lanyard-desktop`.
// All that the page can ask of Rust. No command returns a token or a secret.

import { type Channel, invoke } from "@tauri-apps/api/core";
import type {
  ActivityFilter,
  ActivityPage,
  ActivityQuestion,
  Answer,
  Answered,
  App,
  AppUsage,
  AppliedChange,
  AuditVerdict,
  BackupContents,
  CallFields,
  CallFilter,
  CallForm,
  CallSummary,
  ClientStatus,
  CopiedSnippet,
  Credential,
  DesktopIntegration,
  EditTokenForm,
  EndedPage,
  EndedRequestView,
  EnvChoices,
  EnvProposal,
  Explanation,
  ExportFormat,
  Exported,
  FeedUpdate,
  FoundServer,
  Gate,
  GateDefinition,
  GateForm,
  GateHealth,
  GateRemoval,
  GateTool,
  GrantForm,
  Granted,
  HeldSecret,
  ImportSource,
  Inspection,
  Intent,
  IssuerForm,
  IssuerHealth,
  KeyRotation,
  LaunchTokenForm,
  ListedCall,
  ListedCalls,
  Mode,
  Name,
  PersonForm,
  Presets,
  Preview,
  Prohibition,
  Proposal,
  Remediation,
  RemediationUpdate,
  RemoteForm,
  RemovedPerson,
  Revocation,
  Revoked,
  RotatedKey,
  Rule,
  RuleSentence,
  RuleTrial,
  SavedGate,
  SavedRemote,
  ScopeLint,
  ScopeSet,
  SecretCommandPresets,
  SecretCredentials,
  SecretForm,
  Segment,
  SnippetFormat,
  Startup,
  StorageStatus,
  StorageTokenForm,
  StoredSecret,
  SwitchRefusals,
  TrialReport,
  TypedScopes,
  UpstreamBucket,
  Webhook,
  WebhookForm,
} from "./types";

/** Allows or denies a waiting call. For an admin, or a member for their own. */
export const answer = (id: string, answer: Answer) =>
  invoke<Answered>("answer", { id, answer });

/** Which scopes of an app's ceiling have been used. For an admin or an auditor, or a member for their own. */
export const appUsage = (id: string) =>
  invoke<AppUsage>("app_usage", { id });

/** Counts calls, in all and over time. For the same. */
export const callSummary = (filter: CallFilter) =>
  invoke<CallSummary>("call_summary", { filter });

/** Deregisters an app, and ends all below it. For an admin, or a member for their own. */
export const deregisterApp = (id: string) =>
  invoke<App>("deregister_app", { id });

/** What the same revocation would end. For an admin, or a member for their own. */
export const previewRevocation = (revocation: Revocation) =>
  invoke<Preview>("preview_revocation", { revocation });

/** Runs a secret's command anew, and tries its value with the probe of each gate that uses it. For an admin. */
export const probeSecret = (name: Segment) =>
  invoke<StoredSecret>("probe_secret", { name });

/** The remediation switch. For anyone who is signed in. */
export const remediation = () =>
  invoke<Remediation>("remediation");

/** Stops polling the outside deny-list, and forgets what it held. For an admin. */
export const removeDenyList = () =>
  invoke<StorageStatus>("remove_deny_list");

/** Removes a gate, stops its server, and ends its edit tokens, approvals and trust. For an admin. */
export const removeGate = (name: Gate) =>
  invoke<null>("remove_gate", { name });

/** Stops trusting an identity provider. For an admin. */
export const removeIssuer = (name: Segment) =>
  invoke<null>("remove_issuer", { name });

/** Erases a secret and the value before it. Gates that need it fail until it is stored again. For an admin. */
export const removeSecret = (name: Segment) =>
  invoke<null>("remove_secret", { name });

/** Goes back to the store in the data folder. No object is moved or deleted. For an admin. */
export const removeUpstream = () =>
  invoke<StorageStatus>("remove_upstream");

/** Removes a webhook. For an admin. */
export const removeWebhook = (name: Segment) =>
  invoke<null>("remove_webhook", { name });

/** Ends credentials, and all below them. For an admin, or a member or an app for their own. */
export const revoke = (revocation: Revocation) =>
  invoke<Revoked>("revoke", { revocation });

/** Brings back the value before. For an admin; if that is a command, only from loopback. */
export const rollBackSecret = (name: Segment) =>
  invoke<StoredSecret>("roll_back_secret", { name });

/** Makes a new signing key. Tokens of the old one last until they expire, unless `end_tokens`. For an admin. */
export const rotateSigningKey = (rotation: KeyRotation) =>
  invoke<RotatedKey>("rotate_signing_key", { rotation });

/** The commands that get a key from common password managers. For an admin. */
export const secretCommandPresets = () =>
  invoke<SecretCommandPresets>("secret_command_presets");

/** The live credentials that can cause a secret to be used. For an admin. */
export const secretCredentials = (name: Segment) =>
  invoke<SecretCredentials>("secret_credentials", { name });

/** What removing a person would end. For an admin. */
export const previewPersonRemoval = (name: Segment) =>
  invoke<Preview>("preview_person_removal", { name });

/** Removes a person, and ends their sign-ins and all under them. For an admin. */
export const removePerson = (name: Segment) =>
  invoke<RemovedPerson>("remove_person", { name });

/** Turns a member's own switch on or off. For an admin, or that member. */
export const setPersonRemediation = (name: Segment, update: RemediationUpdate) =>
  invoke<Remediation>("set_person_remediation", { name, update });

/** Turns the remediation switch on or off. Only an admin turns it on. */
export const setRemediation = (update: RemediationUpdate) =>
  invoke<Remediation>("set_remediation", { update });

/** Erases a gate's OAuth tokens. For an admin. */
export const signOut = (name: Gate) =>
  invoke<null>("sign_out", { name });

/** Posts a test message now. If that fails, `last_error` says why. For an admin. */
export const testWebhook = (name: Segment) =>
  invoke<Webhook>("test_webhook", { name });

/** Checks every link of the audit trail, and names the first event that is altered or missing. For an admin or an auditor. */
export const verifyAudit = () =>
  invoke<AuditVerdict>("verify_audit");

export const activity = (question: ActivityQuestion) =>
  invoke<ActivityPage>("activity", { question });

/** The file is chosen in the system's own dialog, so the page can name no path. `None` if that is cancelled. */
export const exportActivity = (filter: ActivityFilter, format: ExportFormat) =>
  invoke<Exported | null>("export_activity", { filter, format });

export const changeCeiling = (id: string, scopes: Array<string>, version: string | null) =>
  invoke<null>("change_ceiling", { id, scopes, version });

export const createLaunchToken = (form: LaunchTokenForm) =>
  invoke<HeldSecret>("create_launch_token", { form });

export const previewCeiling = (id: string, scopes: Array<string>) =>
  invoke<Preview>("preview_ceiling", { id, scopes });

export const registerApp = (name: string, scopes: Array<string>, rules: Array<Rule>) =>
  invoke<HeldSecret>("register_app", { name, scopes, rules });

export const rotateAppSecret = (id: string) =>
  invoke<HeldSecret>("rotate_app_secret", { id });

export const setPaused = (id: string, paused: boolean) =>
  invoke<null>("set_paused", { id, paused });

/** Returns the file's length, and the first fault in its audit trail. */
export const backUp = (file: string, passphrase: string) =>
  invoke<[number, string | null]>("back_up", { file, passphrase });

/** Opens the system's file chooser: for a new file named `like`, or without it for one that exists. */
export const browseForBackup = (like: string | null) =>
  invoke<string | null>("browse_for_backup", { like });

/** Changes nothing. */
export const examineBackup = (file: string, passphrase: string) =>
  invoke<BackupContents>("examine_backup", { file, passphrase });

/** Always this computer's data. It stops the feed, so the page then follows again. */
export const restoreBackup = (file: string, passphrase: string) =>
  invoke<BackupContents>("restore_backup", { file, passphrase });

export const suggestBackupFile = () =>
  invoke<string>("suggest_backup_file");

/** Only the path goes to the page. */
export const browseForPemFile = () =>
  invoke<string | null>("browse_for_pem_file");

export const follow = (updates: Channel<FeedUpdate>) =>
  invoke<null>("follow", { updates });

/** The page then loads afresh. */
export const goToBroker = (remote: string | null) =>
  invoke<null>("go_to_broker", { remote });

export const removeRemote = (name: string) =>
  invoke<null>("remove_remote", { name });

/** Saves only a broker that it could sign in to. Returns the name that it is saved under. */
export const saveRemote = (form: RemoteForm) =>
  invoke<Name>("save_remote", { form });

export const savedRemotes = () =>
  invoke<Array<SavedRemote>>("saved_remotes");

export const startAgain = (passphrase: string | null) =>
  invoke<Startup>("start_again", { passphrase });

export const startup = () =>
  invoke<Startup>("startup");

/** Null if its arguments were not kept. */
export const callFields = (id: string) =>
  invoke<CallFields | null>("call_fields", { id });

export const calls = (filter: CallFilter) =>
  invoke<ListedCalls>("calls", { filter });

export const listedCall = (id: string) =>
  invoke<ListedCall>("listed_call", { id });

/** Latest first. */
export const recentRequests = () =>
  invoke<Array<EndedRequestView>>("recent_requests");

export const switchRefusals = () =>
  invoke<SwitchRefusals>("switch_refusals");

export const applyProposal = (id: number) =>
  invoke<AppliedChange>("apply_proposal", { id });

export const forgetProposal = () =>
  invoke<null>("forget_proposal");

export const importableServers = (source: ImportSource) =>
  invoke<Array<FoundServer>>("importable_servers", { source });

export const mcpClients = () =>
  invoke<Array<ClientStatus>>("mcp_clients");

export const propose = (intent: Intent) =>
  invoke<Proposal>("propose", { intent });

export const createEditToken = (form: EditTokenForm) =>
  invoke<HeldSecret>("create_edit_token", { form });

/** Returns the names of the new secrets. */
export const applyEnvImport = (id: number, rewrite: boolean) =>
  invoke<Array<string>>("apply_env_import", { id, rewrite });

export const browseForEnvFile = () =>
  invoke<string | null>("browse_for_env_file");

export const forgetEnvImport = () =>
  invoke<null>("forget_env_import");

export const proposeEnvImport = (file: string, choices: EnvChoices) =>
  invoke<EnvProposal>("propose_env_import", { file, choices });

/** For each definition, the places of the values that look like keys and are not in the vault. */
export const exposedKeys = (definitions: Array<GateDefinition>) =>
  invoke<Array<Array<string>>>("exposed_keys", { definitions });

/** The fields of a definition that the broker understands. The form offers no other. */
export const gateFields = () =>
  invoke<Array<string>>("gate_fields");

/** Only a change of state is pushed. A newer error in the same state has to be asked for. */
export const gateHealths = () =>
  invoke<Array<[Gate, GateHealth]>>("gate_healths");

export const gatePresets = () =>
  invoke<Presets>("gate_presets");

export const gateTools = (name: Gate) =>
  invoke<Array<GateTool>>("gate_tools", { name });

/** Null if the broker is too old to say. */
export const issuerHealth = (name: string) =>
  invoke<IssuerHealth | null>("issuer_health", { name });

export const previewGateRemoval = (name: Gate) =>
  invoke<GateRemoval | null>("preview_gate_removal", { name });

/** Saves a definition as it is. */
export const saveGate = (name: Gate, definition: GateDefinition, version: string | null) =>
  invoke<null>("save_gate", { name, definition, version });

/** Saves a gate, and moves its keys into the vault. A key that was typed over the gate's own replaces it. */
export const saveGateForm = (form: GateForm) =>
  invoke<SavedGate>("save_gate_form", { form });

export const saveIssuer = (form: IssuerForm) =>
  invoke<null>("save_issuer", { form });

export const createGrant = (form: GrantForm) =>
  invoke<Granted>("create_grant", { form });

export const copyHeldSecret = (format: SnippetFormat) =>
  invoke<CopiedSnippet>("copy_held_secret", { format });

export const forgetHeldSecret = () =>
  invoke<null>("forget_held_secret");

export const explain = (id: string, scope: string) =>
  invoke<Explanation | null>("explain", { id, scope });

/** It is asked as an edit. The gate's own list then says whether the tool only reads. */
export const explainCall = (id: string, call: CallForm) =>
  invoke<Explanation>("explain_call", { id, call });

export const inspect = (token: string) =>
  invoke<Inspection>("inspect", { token });

export const desktopIntegration = () =>
  invoke<DesktopIntegration>("desktop_integration");

export const startAtLogin = (on: boolean) =>
  invoke<null>("start_at_login", { on });

export const addPerson = (name: string, form: PersonForm) =>
  invoke<HeldSecret>("add_person", { name, form });

export const changePerson = (name: Segment, form: PersonForm) =>
  invoke<null>("change_person", { name, form });

export const previewPersonChange = (name: Segment, form: PersonForm) =>
  invoke<Preview>("preview_person_change", { name, form });

/** For the window's own person it stops the feed, which the page then starts again. */
export const replacePersonSecret = (name: Segment) =>
  invoke<HeldSecret>("replace_person_secret", { name });

export const changePassphrase = (current: string, next: string) =>
  invoke<null>("change_passphrase", { current, next });

/** On a remote broker it stops the feed, which signs in with the old secret. The page then follows again. */
export const makeAdminSecret = () =>
  invoke<HeldSecret>("make_admin_secret");

/** Keeps the app's other rules. */
export const addAppRules = (id: string, rules: Array<Rule>) =>
  invoke<null>("add_app_rules", { id, rules });

/** Keeps the gate's other rules and settings. */
export const addGateRules = (name: Gate, rules: Array<Rule>) =>
  invoke<null>("add_gate_rules", { name, rules });

/** Opens the system's folder chooser, and returns the glob for all that is under the folder. */
export const browseForFolderGlob = () =>
  invoke<string | null>("browse_for_folder_glob");

/** For each value of a recorded call, a rule that forbids it. */
export const callProhibitions = (id: string) =>
  invoke<Array<Prohibition>>("call_prohibitions", { id });

export const changeAppRules = (id: string, rules: Array<Rule>, version: string | null) =>
  invoke<null>("change_app_rules", { id, rules, version });

/** Goes back through `pages` pages of the record, each of up to 1000 calls. */
export const ruleTrial = (trial: RuleTrial, pages: number) =>
  invoke<TrialReport>("rule_trial", { trial, pages });

/** Fails if a broker would refuse them, and names the rule at fault. */
export const sayRules = (rules: Array<Rule>) =>
  invoke<Array<RuleSentence>>("say_rules", { rules });

/** The first of `steps`, counted from the top, that does not hold `scope`. For a broker that cannot `explain`. */
export const compareScopes = (steps: Array<ScopeSet>, scope: string, mode: Mode) =>
  invoke<number | null>("compare_scopes", { steps, scope, mode });

export const reviewScopes = (typed: TypedScopes) =>
  invoke<Array<ScopeLint>>("review_scopes", { typed });

/** What to tell a person who is choosing this passphrase. It refuses nothing. */
export const passphraseWarning = (passphrase: string) =>
  invoke<string | null>("passphrase_warning", { passphrase });

/** Stores a value or a command. With neither, it changes what is said of the stored one. */
export const saveSecret = (name: string, form: SecretForm) =>
  invoke<null>("save_secret", { name, form });

/** For after a test, which can change a key's state without an event. */
export const storedSecrets = () =>
  invoke<Array<StoredSecret>>("stored_secrets");

export const cancelSignIn = () =>
  invoke<null>("cancel_sign_in");

/** Opens the browser, sends `address` the page that it shows, and waits. False if it was cancelled. */
export const signIn = (name: Gate, address: Channel<string>) =>
  invoke<boolean>("sign_in", { name, address });

export const createStorageToken = (form: StorageTokenForm) =>
  invoke<HeldSecret>("create_storage_token", { form });

/** `headers` has one `Name: value` on each line. With none, the stored ones are kept if the URL is the same. */
export const setDenyList = (endpoint: string, refreshSeconds: number, headers: string) =>
  invoke<null>("set_deny_list", { endpoint, refreshSeconds, headers });

export const setUpstream = (place: UpstreamBucket, accessKeyId: string, secretAccessKey: string, sessionToken: string) =>
  invoke<null>("set_upstream", { place, accessKeyId, secretAccessKey, sessionToken });

export const endedCredentials = (after: number | null) =>
  invoke<EndedPage>("ended_credentials", { after });

/** A credential, after all that it came from. */
export const lineage = (id: string) =>
  invoke<Array<Credential>>("lineage", { id });

export const loadSample = () =>
  invoke<null>("load_sample");

export const removeSample = () =>
  invoke<null>("remove_sample");

/** The ended credentials that have these words. A broker that cannot search gives them all, for the page to search. */
export const searchEnded = (text: string, after: number | null) =>
  invoke<EndedPage>("search_ended", { text, after });

/** Null if the broker is too old to have any. */
export const listWebhooks = () =>
  invoke<Array<Webhook> | null>("list_webhooks");

export const saveWebhook = (form: WebhookForm) =>
  invoke<null>("save_webhook", { form });
