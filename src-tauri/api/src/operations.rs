//! The admin operations, each declared once.
//!
//! A row of [`with_admin_operations!`](crate::with_admin_operations) is the only place that spells an
//! operation's name, route and types. These are made from it, and all have its name:
//!
//! | What | Where |
//! |---|---|
//! | A function that returns its [`Operation`] | Here |
//! | Its route and its entry in the OpenAPI document | The server, which supplies the handler |
//! | A method of `Admin` | The client |
//! | A command, and its TypeScript wrapper | The window, if it lists the operation |
//!
//! Every one takes a bearer token. Who may call it is decided by the proof that its handler asks for.

use std::marker::PhantomData;
use std::time::Duration;

use lanyard_policy::Gate;

use crate::*;

/// Calls the macro `$make` with the table of admin operations.
///
/// A row is `METHOD "path" => name(arguments) -> status Reply`. Its doc line is its OpenAPI summary.
/// `within` gives the seconds that a client waits for a slow one.
#[macro_export]
macro_rules! with_admin_operations {
    ($make:ident) => {
        $make! {
            // The broker.

            /// How the broker is set up, and who is asking. For anyone who is signed in.
            GET "/v1/admin/broker" => info() -> 200 BrokerInfo;
            /// Replaces the admin secret, and ends every token that was got with it. For the owner.
            POST "/v1/admin/secret" => make_admin_secret() -> 201 AdminSecret;
            /// Makes a new signing key. Tokens of the old one last until they expire, unless `end_tokens`. For an admin.
            POST "/v1/admin/signing-key" => rotate_signing_key(rotation: Body<KeyRotation>) -> 201 RotatedKey;
            /// Changes the data folder's passphrase. For an admin.
            PUT "/v1/admin/passphrase" => change_passphrase(change: Body<PassphraseChange>) -> 204 ();

            // People.

            /// Adds a person, and gives their secret this once. For an admin.
            POST "/v1/people" => add_person(person: Body<NewPerson>) -> 201 PersonWithSecret;
            /// Lists everybody but the owner. For an admin.
            GET "/v1/people" => people() -> 200 People;
            /// Shows one person. For an admin.
            GET "/v1/people/{name}" => person(name: Path<Segment>) -> 200 Person;
            /// Changes a person's role, scopes or rules, and ends what no longer fits. For an admin.
            PUT "/v1/people/{name}" => update_person(name: Path<Segment>, update: Body<PersonUpdate>) -> 200 Person;
            /// What the same change would end. For an admin.
            POST "/v1/people/{name}/preview" =>
                preview_person_update(name: Path<Segment>, update: Body<PersonUpdate>) -> 200 Preview;
            /// Replaces a person's secret, and ends their sign-ins. For an admin.
            POST "/v1/people/{name}/secret" => replace_person_secret(name: Path<Segment>) -> 201 PersonWithSecret;
            /// Removes a person, and ends their sign-ins and all under them. For an admin.
            DELETE "/v1/people/{name}" => remove_person(name: Path<Segment>) -> 200 RemovedPerson;
            /// What removing a person would end. For an admin.
            GET "/v1/people/{name}/removal" => preview_person_removal(name: Path<Segment>) -> 200 Preview;
            /// A member's own switch. For an admin, or that member.
            GET "/v1/people/{name}/remediation" => person_remediation(name: Path<Segment>) -> 200 Remediation;
            /// Turns a member's own switch on or off. For an admin, or that member.
            PUT "/v1/people/{name}/remediation" =>
                set_person_remediation(name: Path<Segment>, update: Body<RemediationUpdate>) -> 200 Remediation;

            // Apps.

            /// Registers an app with a ceiling. For an admin, or a member for their own.
            POST "/v1/admin/apps" => register_app(app: Body<NewApp>) -> 201 RegisteredApp;
            /// Lists apps, recently deregistered ones included. For an admin or an auditor, or a member for their own.
            GET "/v1/admin/apps" => list_apps() -> 200 Apps;
            /// Shows one app. For an admin or an auditor, or a member for their own.
            GET "/v1/admin/apps/{id}" => show_app(id: Path<String>) -> 200 App;
            /// Changes, pauses or resumes an app. A lower ceiling ends what no longer fits. For an admin, or a member for their own.
            PUT "/v1/admin/apps/{id}" => update_app(id: Path<String>, update: Body<AppUpdate>) -> 200 App;
            /// What the same change would end. For an admin, or a member for their own.
            POST "/v1/admin/apps/{id}/preview" =>
                preview_app_update(id: Path<String>, update: Body<AppUpdate>) -> 200 Preview;
            /// Deregisters an app, and ends all below it. For an admin, or a member for their own.
            DELETE "/v1/admin/apps/{id}" => deregister_app(id: Path<String>) -> 200 App;
            /// Which scopes of an app's ceiling have been used. For an admin or an auditor, or a member for their own.
            GET "/v1/admin/apps/{id}/usage" => app_usage(id: Path<String>) -> 200 AppUsage, within 600;
            /// Replaces an app's secret, and ends its app tokens and the live launch tokens that they made. For an admin, or a member for their own.
            POST "/v1/admin/apps/{id}/secret" => rotate_app_secret(id: Path<String>) -> 201 RegisteredApp;
            /// Makes a launch token inside the ceiling of the app it names. For an admin, or a member for their own.
            POST "/v1/admin/launch-tokens" => launch_as_admin(token: Body<NewLaunchToken>) -> 201 LaunchToken;

            // The tree.

            /// Lists the tree. For an admin or an auditor, or a member or an app for their own.
            GET "/v1/credentials" => list_credentials(filter: Query<CredentialFilter>) -> 200 CredentialPage;
            /// Shows one credential with its ancestry. For an admin or an auditor, or a member or an app for their own.
            GET "/v1/credentials/{id}" => show_credential(id: Path<String>) -> 200 Lineage;
            /// Finds credentials by words, ended ones too. The words are in the body, since they may hold a token. For an admin or an auditor, or a member for their own.
            POST "/v1/search" => search(question: Body<SearchQuestion>) -> 200 SearchPage;
            /// Whether a credential could use a scope right now, and why. It spends no use. For an admin or an auditor, or a member for their own.
            POST "/v1/credentials/{id}/explain" =>
                explain(id: Path<String>, question: Body<ExplanationQuestion>) -> 200 Explanation;
            /// What any token is, and why it would be taken or refused. It spends no use. For an admin or an auditor, or a member for their own.
            POST "/v1/inspect" => inspect(question: Body<TokenQuestion>) -> 200 Inspection;
            /// Ends credentials, and all below them. For an admin, or a member or an app for their own.
            POST "/v1/revoke" => revoke(revocation: Body<Revocation>) -> 200 Revoked;
            /// What the same revocation would end. For an admin, or a member for their own.
            POST "/v1/revoke/preview" => preview_revocation(revocation: Body<Revocation>) -> 200 Preview;

            // The audit trail.

            /// Queries the audit trail. For an admin or an auditor, or a member or an app for their own.
            GET "/v1/audit/events" => audit_events(filter: Query<AuditFilter>) -> 200 AuditPage;
            /// Checks every link of the audit trail, and names the first event that is altered or missing. For an admin or an auditor.
            GET "/v1/audit/verify" => verify_audit() -> 200 AuditVerdict, within 600;
            /// The oldest events, as the lines of an archive. Nothing is removed. For an admin or an auditor.
            GET "/v1/audit/archive" => archive_page(filter: Query<ArchiveFilter>) -> 200 ArchivePage;
            /// Checks the hashes of lines from an archive. For an admin or an auditor.
            POST "/v1/audit/archive/verify" => verify_archive(lines: Body<ArchiveLines>) -> 200 ArchiveVerdict;
            /// Removes every event up to this one. Call it only once an archive holds them. For an admin.
            POST "/v1/audit/archive" => remove_archived(last: Body<AuditLink>) -> 200 Archived, within 600;

            // The record of calls.

            /// Lists or searches calls, newest first. For an admin or an auditor, or a member or an app for their own.
            GET "/v1/calls" => list_calls(filter: Query<CallFilter>) -> 200 CallPage;
            /// Waits up to 20 seconds for calls after a cursor. With no `after` it gives the cursor at once. For the same.
            GET "/v1/calls/new" => new_calls(filter: Query<CallFilter>) -> 200 NewCalls, within 60;
            /// Counts calls, in all and over time. For the same.
            GET "/v1/calls/summary" => call_summary(filter: Query<CallFilter>) -> 200 CallSummary;
            /// Shows one call. For the same.
            GET "/v1/calls/{id}" => show_call(id: Path<String>) -> 200 RecordedCall;
            /// Which recorded calls these rules would have refused. Nothing is saved. For an admin.
            POST "/v1/rules/try" => try_rules(trial: Body<RuleTrial>) -> 200 RuleTrialPage, within 60;

            // Webhooks.

            /// The webhooks, without their URLs. For an admin.
            GET "/v1/webhooks" => webhooks() -> 200 WebhookList;
            /// Stores a webhook. For an admin.
            PUT "/v1/webhooks/{name}" =>
                save_webhook(name: Path<Segment>, definition: Body<WebhookDefinition>) -> 200 Webhook;
            /// Removes a webhook. For an admin.
            DELETE "/v1/webhooks/{name}" => remove_webhook(name: Path<Segment>) -> 204 ();
            /// Posts a test message now. If that fails, `last_error` says why. For an admin.
            POST "/v1/webhooks/{name}/test" => test_webhook(name: Path<Segment>) -> 200 Webhook, within 60;

            // The switch, edit tokens, grants and waiting calls.

            /// The remediation switch. For anyone who is signed in.
            GET "/v1/remediation" => remediation() -> 200 Remediation;
            /// Turns the remediation switch on or off. Only an admin turns it on.
            PUT "/v1/remediation" => set_remediation(update: Body<RemediationUpdate>) -> 200 Remediation;
            /// Makes an edit token for one gate. For an admin, or a member for their own.
            POST "/v1/edit-tokens" => create_edit_token(token: Body<NewEditToken>) -> 201 EditToken;
            /// Lets an agent, or an app's agents, edit at one gate with the tokens that they have. For an admin, or a member for their own.
            POST "/v1/grants" => create_grant(grant: Body<NewGrant>) -> 201 Granted;
            /// The calls that wait for a person's answer. For an admin or an auditor, or a member for their own.
            GET "/v1/requests" => requests() -> 200 WaitingRequests;
            /// The latest requests that were answered or lapsed, each with its call. For an admin or an auditor, or a member for their own.
            GET "/v1/ended-requests" => ended_requests() -> 200 EndedRequests;
            /// Allows or denies a waiting call. For an admin, or a member for their own.
            POST "/v1/requests/{id}" => answer(id: Path<String>, answer: Body<Answer>) -> 200 Answered;

            // Gates, and the secrets and identity providers that they use.

            /// Every gate, with its health. For an admin. A member gets those that they may use, without the definition.
            GET "/v1/gates" => gates() -> 200 GateList;
            /// One gate, with its health. For an admin. A member gets those that they may use, without the definition.
            GET "/v1/gates/{name}" => gate(name: Path<Gate>) -> 200 GateStatus;
            /// Defines a gate, or replaces its definition. For an admin; with a `command`, only from loopback.
            PUT "/v1/gates/{name}" =>
                save_gate(name: Path<Gate>, definition: Body<GateDefinition>) -> 200 GateStatus;
            /// Removes a gate, stops its server, and ends its edit tokens, approvals and trust. For an admin.
            DELETE "/v1/gates/{name}" => remove_gate(name: Path<Gate>) -> 204 ();
            /// What removing a gate would end. For an admin.
            GET "/v1/gates/{name}/removal" => preview_gate_removal(name: Path<Gate>) -> 200 GateRemoval;
            /// The tools of an MCP gate, whose server is started if need be. For an admin.
            GET "/v1/gates/{name}/tools" => gate_tools(name: Path<Gate>) -> 200 GateTools, within 180;
            /// Begins signing a gate in to its upstream by OAuth. For an admin.
            POST "/v1/gates/{name}/login" =>
                start_login(name: Path<Gate>, login: Body<NewLogin>) -> 200 PendingLogin, within 120;
            /// Finishes that sign-in with the provider's answer. For an admin.
            PUT "/v1/gates/{name}/login" =>
                finish_login(name: Path<Gate>, callback: Body<LoginCallback>) -> 200 GateStatus, within 60;
            /// Erases a gate's OAuth tokens. For an admin.
            DELETE "/v1/gates/{name}/login" => sign_out(name: Path<Gate>) -> 204 ();
            /// The stored secrets, with their state and what uses them, but no value. For an admin.
            GET "/v1/secrets" => secrets() -> 200 SecretList;
            /// Stores a secret, and stops servers that have its old value. For an admin; with a `command`, only from loopback.
            PUT "/v1/secrets/{name}" =>
                save_secret(name: Path<Segment>, secret: Body<SecretValue>) -> 200 StoredSecret, within 200;
            /// Brings back the value before. For an admin; if that is a command, only from loopback.
            POST "/v1/secrets/{name}/rollback" => roll_back_secret(name: Path<Segment>) -> 200 StoredSecret;
            /// Runs a secret's command anew, and tries its value with the probe of each gate that uses it. For an admin.
            POST "/v1/secrets/{name}/probe" => probe_secret(name: Path<Segment>) -> 200 StoredSecret, within 200;
            /// The live credentials that can cause a secret to be used. For an admin.
            GET "/v1/secrets/{name}/credentials" => secret_credentials(name: Path<Segment>) -> 200 SecretCredentials;
            /// The commands that get a key from common password managers. For an admin.
            GET "/v1/secret-commands" => secret_command_presets() -> 200 SecretCommandPresets;
            /// Erases a secret and the value before it. Gates that need it fail until it is stored again. For an admin.
            DELETE "/v1/secrets/{name}" => remove_secret(name: Path<Segment>) -> 204 ();
            /// A key to encrypt files with outside the broker: a new one, or an earlier one, which is audited. For an admin, or a member for their own.
            POST "/v1/file-keys" => file_key(request: Body<FileKeyRequest>) -> 200 FileKey;
            /// The trusted identity providers. For an admin.
            GET "/v1/issuers" => issuers() -> 200 IssuerList;
            /// Trusts an identity provider at some gates. For an admin.
            PUT "/v1/issuers/{name}" =>
                save_issuer(name: Path<Segment>, definition: Body<IssuerDefinition>) -> 200 Issuer;
            /// Fetches an identity provider's keys, and says why if that fails. For an admin.
            GET "/v1/issuers/{name}/health" => issuer_health(name: Path<Segment>) -> 200 IssuerHealth;
            /// Stops trusting an identity provider. For an admin.
            DELETE "/v1/issuers/{name}" => remove_issuer(name: Path<Segment>) -> 204 ();

            // Storage.

            /// Makes a token for the S3 gateway. For an agent, within its scopes, an admin, or a member for their own app.
            POST "/v1/storage-tokens" => create_storage_token(token: Body<NewStorageToken>) -> 201 StorageToken;
            /// The S3 gateway, its back end and its outside deny-list. For an admin.
            GET "/v1/storage" => storage() -> 200 StorageStatus;
            /// Keeps objects in one bucket of an S3-compatible service, if that answers to the keys. For an admin.
            PUT "/v1/storage/upstream" => set_upstream(upstream: Body<NewUpstream>) -> 200 StorageStatus;
            /// Goes back to the store in the data folder. No object is moved or deleted. For an admin.
            DELETE "/v1/storage/upstream" => remove_upstream() -> 200 StorageStatus;
            /// Polls somebody else's feed of revoked jtis, and answers after the first poll. For an admin.
            PUT "/v1/storage/deny-list" => set_deny_list(feed: Body<DenyListFeed>) -> 200 StorageStatus;
            /// Stops polling the outside deny-list, and forgets what it held. For an admin.
            DELETE "/v1/storage/deny-list" => remove_deny_list() -> 200 StorageStatus;
        }
    };
}

/// One row of the table: a route that takes the arguments `A`, and answers with an `R`.
pub struct Operation<A, R> {
    /// All but its types.
    pub route: Route,
    types: PhantomData<fn(A) -> R>,
}

/// How an operation is called over HTTP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    /// Its id in the OpenAPI document.
    pub name: &'static str,
    /// One line on what it does.
    pub summary: &'static str,
    /// Its HTTP method.
    pub method: RouteMethod,
    /// Its path, with at most one parameter in braces.
    pub path: &'static str,
    /// The status of a success. With 204 the reply has no body.
    pub status: u16,
    /// How long a client waits, if that is longer than usual.
    pub timeout: Option<Duration>,
}

/// The HTTP methods that the API uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RouteMethod {
    /// Reads.
    GET,
    /// Makes something, or asks a question that has a body.
    POST,
    /// Replaces.
    PUT,
    /// Removes.
    DELETE,
}

/// An argument that travels as the path's parameter.
pub struct Path<T>(pub T);

/// An argument that travels as the query string.
pub struct Query<T>(pub T);

/// An argument that travels as the JSON body.
pub struct Body<T>(pub T);

impl Route {
    /// The segments of its path after `/v1`. `None` stands for the parameter.
    pub fn segments(&self) -> impl Iterator<Item = Option<&'static str>> {
        self.path.split('/').skip(2).map(|segment| (!segment.starts_with('{')).then_some(segment))
    }

    /// The name of its path's parameter.
    pub fn parameter(&self) -> Option<&'static str> {
        Some(self.path.split_once('{')?.1.split_once('}')?.0)
    }
}

macro_rules! operation_functions {
    ($(
        #[doc = $summary:literal]
        $method:ident $path:literal => $name:ident($($argument:ident: $place:ident<$type:ty>),*)
            -> $status:literal $reply:ty $(, within $seconds:literal)?;
    )*) => {$(
        #[doc = $summary]
        #[allow(unused_parens, reason = "one argument is not a tuple")]
        pub fn $name() -> Operation<($($place<$type>),*), $reply> {
            let route = Route {
                name: stringify!($name),
                summary: $summary.trim(),
                method: RouteMethod::$method,
                path: $path,
                status: $status,
                timeout: [$($seconds)?].into_iter().next().map(Duration::from_secs),
            };
            Operation { route, types: PhantomData }
        }
    )*};
}

with_admin_operations!(operation_functions);
