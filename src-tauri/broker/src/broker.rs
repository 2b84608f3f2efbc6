//! Opens a data folder, and is the one facade over the rest of this crate.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use lanyard_api::{MasterKeyHome, Secret, passphrase_warning};

use crate::backup::BackupOperations;
use crate::calls::{CallRates, Calls, Recorder, SecretTracker, WaitingList};
use crate::commit::Store;
use crate::db::{Database, Folder, OpenError};
use crate::identity::privilege::Privilege;
use crate::identity::{Allowed, Nonces, StorageVerifier, TokenIdentifier, Verified, Verifier};
use crate::model::{Clock, Config, Refusal, State, StateChange};
use crate::operations::{
    AdminSecretOperations, AppOperations, AuditOperations, CallRecordOperations, CheckOperations,
    CredentialOperations, DelegationOperations, EditTokenOperations, EventStreamOperations, GateOperations,
    GrantOperations, InspectionOperations, IssuerOperations, LaunchTokenOperations, PeopleOperations,
    RegistrationOperations, Remotes, RenewalOperations, RequestOperations, RevocationOperations,
    RotationOperations, RunOperations, SecretOperations, SessionOperations, StatusOperations,
    StorageSettingsOperations, StorageTokenOperations, SwitchOperations, WebhookOperations,
};
use crate::vault::{Unlock, create_vault, open_vault};
use crate::webhooks::Notifier;

/// An open data folder. Clones are handles to the same broker.
#[derive(Clone)]
pub struct Broker(Arc<Services>);

struct Services {
    store: Store,
    verifier: Verifier,
    calls: Calls,
    admin_secret: AdminSecretOperations,
    apps: AppOperations,
    audit: AuditOperations,
    backups: BackupOperations,
    call_record: CallRecordOperations,
    checks: CheckOperations,
    credentials: CredentialOperations,
    delegation: DelegationOperations,
    edit_tokens: EditTokenOperations,
    event_stream: EventStreamOperations,
    gates: GateOperations,
    grants: GrantOperations,
    inspection: InspectionOperations,
    issuers: IssuerOperations,
    launch_tokens: LaunchTokenOperations,
    people: PeopleOperations,
    registration: RegistrationOperations,
    remotes: Remotes,
    renewal: RenewalOperations,
    requests: RequestOperations,
    revocation: RevocationOperations,
    rotation: RotationOperations,
    runs: RunOperations,
    secrets: SecretOperations,
    sessions: SessionOperations,
    status: StatusOperations,
    storage: StorageVerifier,
    storage_settings: StorageSettingsOperations,
    storage_tokens: StorageTokenOperations,
    switch: SwitchOperations,
    webhooks: WebhookOperations,
}

impl Broker {
    /// Claims the data folder, unlocks its vault and loads its tree. A new folder gets a new vault.
    pub async fn open(
        path: PathBuf,
        config: Config,
        unlock: Unlock,
        clock: Clock,
    ) -> Result<Self, OpenError> {
        let load = move || Self::load(&path, config, &unlock, clock);
        let broker = tokio::task::spawn_blocking(load).await.map_err(OpenError::failed)??;
        if let Err(refusal) = broker.apply_config().await {
            broker.close().await;
            return Err(OpenError::failed(refusal));
        }
        Ok(broker)
    }

    /// Call about once a second: writes what has expired or was revoked, sums up unlisted failures, and deletes what is too old to keep.
    pub async fn tidy(&self) {
        self.0.calls.rates.forget_quiet_callers(self.0.store.clock().read().wall);
        self.0.requests.close_overdue().await;
        self.0.secrets.tidy().await;
        self.0.store.tidy().await;
        self.0.call_record.prune().await;
        self.0.audit.prune_archived().await;
    }

    /// Commits what is waiting and lets go of the data folder. Later changes are refused.
    pub async fn close(&self) {
        self.0.calls.recorder.flush().await;
        self.0.secrets.flush().await;
        self.0.store.close().await;
    }

    /// Verifies a bearer token. `route` is for the audit trail.
    pub fn authenticate(&self, token: Option<&Secret>, route: &str) -> Result<Verified, Refusal> {
        self.0.verifier.authenticate(token, route)
    }

    /// Checks that the caller holds the privilege `P`.
    pub fn allow<P: Privilege>(&self, caller: Verified) -> Result<Allowed<P>, Refusal> {
        Allowed::check(&self.0.store, caller)
    }

    /// Calls through gates.
    pub fn calls(&self) -> &Calls {
        &self.0.calls
    }

    /// The admin secret.
    pub fn admin_secret(&self) -> &AdminSecretOperations {
        &self.0.admin_secret
    }

    /// Apps and their ceilings.
    pub fn apps(&self) -> &AppOperations {
        &self.0.apps
    }

    /// The audit trail.
    pub fn audit(&self) -> &AuditOperations {
        &self.0.audit
    }

    /// Backups.
    pub fn backups(&self) -> &BackupOperations {
        &self.0.backups
    }

    /// The record of calls.
    pub fn call_record(&self) -> &CallRecordOperations {
        &self.0.call_record
    }

    /// Validating and authorizing a token, for other services.
    pub fn checks(&self) -> &CheckOperations {
        &self.0.checks
    }

    /// The nodes of the tree.
    pub fn credentials(&self) -> &CredentialOperations {
        &self.0.credentials
    }

    /// Delegation from agent to agent.
    pub fn delegation(&self) -> &DelegationOperations {
        &self.0.delegation
    }

    /// Edit tokens.
    pub fn edit_tokens(&self) -> &EditTokenOperations {
        &self.0.edit_tokens
    }

    /// Grants.
    pub fn grants(&self) -> &GrantOperations {
        &self.0.grants
    }

    /// The stream of changes.
    pub fn event_stream(&self) -> &EventStreamOperations {
        &self.0.event_stream
    }

    /// Gates' definitions.
    pub fn gates(&self) -> &GateOperations {
        &self.0.gates
    }

    /// What a token is, and what it could do.
    pub fn inspection(&self) -> &InspectionOperations {
        &self.0.inspection
    }

    /// Identity providers.
    pub fn issuers(&self) -> &IssuerOperations {
        &self.0.issuers
    }

    /// Launch tokens.
    pub fn launch_tokens(&self) -> &LaunchTokenOperations {
        &self.0.launch_tokens
    }

    /// The people who share the broker.
    pub fn people(&self) -> &PeopleOperations {
        &self.0.people
    }

    /// Challenges, and the registration of agents.
    pub fn registration(&self) -> &RegistrationOperations {
        &self.0.registration
    }

    /// Other brokers that the window signs in to.
    pub fn remotes(&self) -> &Remotes {
        &self.0.remotes
    }

    /// Renewing and releasing a token.
    pub fn renewal(&self) -> &RenewalOperations {
        &self.0.renewal
    }

    /// What the proxy of a run asks for.
    pub fn runs(&self) -> &RunOperations {
        &self.0.runs
    }

    /// The requests that wait for a person.
    pub fn requests(&self) -> &RequestOperations {
        &self.0.requests
    }

    /// Revocation.
    pub fn revocation(&self) -> &RevocationOperations {
        &self.0.revocation
    }

    /// Rotation of keys and secrets.
    pub fn rotation(&self) -> &RotationOperations {
        &self.0.rotation
    }

    /// The secrets that gates use.
    pub fn secrets(&self) -> &SecretOperations {
        &self.0.secrets
    }

    /// Signing in as the owner, a person or an app.
    pub fn sessions(&self) -> &SessionOperations {
        &self.0.sessions
    }

    /// Health, metrics and public keys.
    pub fn status(&self) -> &StatusOperations {
        &self.0.status
    }

    /// Checking storage tokens, for the S3 gateway.
    pub fn storage(&self) -> &StorageVerifier {
        &self.0.storage
    }

    /// The S3 gateway's settings.
    pub fn storage_settings(&self) -> &StorageSettingsOperations {
        &self.0.storage_settings
    }

    /// Storage tokens.
    pub fn storage_tokens(&self) -> &StorageTokenOperations {
        &self.0.storage_tokens
    }

    /// The remediation switch.
    pub fn switch(&self) -> &SwitchOperations {
        &self.0.switch
    }

    /// Webhooks.
    pub fn webhooks(&self) -> &WebhookOperations {
        &self.0.webhooks
    }

    fn load(path: &Path, config: Config, unlock: &Unlock, clock: Clock) -> Result<Self, OpenError> {
        let folder = Folder::claim(path)?;
        let file = folder.database();
        let explain = |error| OpenError::of(error, &file);

        // The vault is opened before anything is written, so a wrong passphrase changes nothing.
        let database = Database::open(folder).map_err(explain)?;
        let (keys, vault) = match database.vault().map_err(explain)? {
            Some(vault) => (open_vault(&vault, unlock)?, vault),
            None => {
                if let Some(warning) = unlock.passphrase.as_ref().and_then(passphrase_warning) {
                    tracing::warn!("{warning}");
                }
                create_vault(unlock)?
            }
        };
        let (waiting, notifier) = (Arc::<WaitingList>::default(), Arc::new(Notifier::new()));
        let on_commit = Box::new({
            let (waiting, notifier) = (waiting.clone(), notifier.clone());
            move |changes: &[StateChange], state: &State| {
                waiting.deliver_endings(changes);
                notifier.enqueue(changes, state);
            }
        });
        let store = Store::start(database, keys, &vault, config, clock, on_commit)?;
        Ok(Self(Arc::new(Services::new(store, waiting, notifier, vault.home()))))
    }

    /// Makes the keys that a new folder lacks, and applies the settings that take effect at every start.
    async fn apply_config(&self) -> Result<(), Refusal> {
        self.rotation().make_first_signing_key().await?;
        self.storage_settings().make_first_storage_secret().await?;
        self.admin_secret().adopt_admin_secret().await?;
        if self.0.store.config().remediation_at_start {
            self.switch().turn_on_at_start().await?;
        }
        self.requests().close_overdue().await;
        // An ordinary commit also makes the reserve, and finds out whether the disk has room.
        self.0.store.catch_up().await;
        Ok(())
    }
}

impl Services {
    fn new(
        store: Store,
        waiting: Arc<WaitingList>,
        notifier: Arc<Notifier>,
        master_key: MasterKeyHome,
    ) -> Self {
        let verifier = Verifier::new(store.clone());
        let identifier = TokenIdentifier::new(store.clone(), verifier.clone());
        let storage = StorageVerifier { store: store.clone() };
        let tracker = Arc::new(SecretTracker::new(store.clone()));
        let recorder = Arc::new(Recorder::new(store.clone(), tracker.clone()));
        Self {
            call_record: CallRecordOperations { store: store.clone(), recorder: recorder.clone() },
            webhooks: WebhookOperations { store: store.clone(), notifier },
            admin_secret: AdminSecretOperations { store: store.clone() },
            apps: AppOperations { store: store.clone() },
            audit: AuditOperations { store: store.clone() },
            backups: BackupOperations { store: store.clone() },
            checks: CheckOperations { store: store.clone(), verifier: verifier.clone() },
            credentials: CredentialOperations { store: store.clone() },
            delegation: DelegationOperations { store: store.clone() },
            edit_tokens: EditTokenOperations { store: store.clone() },
            event_stream: EventStreamOperations { store: store.clone() },
            gates: GateOperations { store: store.clone() },
            grants: GrantOperations { store: store.clone() },
            inspection: InspectionOperations {
                store: store.clone(),
                verifier: verifier.clone(),
                identifier: identifier.clone(),
                storage: storage.clone(),
            },
            issuers: IssuerOperations { store: store.clone() },
            launch_tokens: LaunchTokenOperations { store: store.clone() },
            people: PeopleOperations { store: store.clone() },
            registration: RegistrationOperations { store: store.clone(), nonces: Nonces::default() },
            remotes: Remotes { store: store.clone() },
            renewal: RenewalOperations { store: store.clone() },
            revocation: RevocationOperations { store: store.clone() },
            rotation: RotationOperations { store: store.clone(), changing_vault: Default::default() },
            runs: RunOperations { store: store.clone(), verifier: verifier.clone() },
            secrets: SecretOperations { store: store.clone(), tracker },
            sessions: SessionOperations { store: store.clone() },
            status: StatusOperations { store: store.clone(), master_key, started: Instant::now() },
            storage_settings: StorageSettingsOperations { store: store.clone() },
            storage_tokens: StorageTokenOperations { store: store.clone() },
            switch: SwitchOperations { store: store.clone() },
            storage,
            calls: Calls {
                store: store.clone(),
                identifier: identifier.clone(),
                waiting: waiting.clone(),
                rates: CallRates::default(),
                recorder: recorder.clone(),
            },
            requests: RequestOperations { store: store.clone(), waiting, recorder },
            verifier,
            store,
        }
    }
}
