//! Starting this computer's broker, and saving and choosing remote ones.

use lanyard_api::{Name, Secret};
use lanyard_broker::Remote;
use lanyard_client::{ClientCertificate, TlsError};
use serde::{Deserialize, Serialize};
use tauri::ipc::Channel;
use tauri::{Manager, State, WebviewWindow};
use ts_rs::TS;

use super::{BrokersState, CommandResult, parse_path};
use crate::brokers::Startup;
use crate::command_error::FormField;
use crate::feed::{FeedUpdate, PageFeed};
use crate::notifications::Notifier;
use crate::secret_holder::SecretHolder;
use crate::session::{BrokerSession, SignInError};
use crate::window;

const MAX_CA_BYTES: usize = 512 << 10;

/// All that the page learns of a saved broker.
#[derive(Serialize, TS)]
pub(crate) struct SavedRemote {
    name: String,
    url: String,
    ca_pem: Option<String>,
    /// The paths of the client certificate and its key. What the files hold never reaches the page.
    certificate_file: Option<String>,
    key_file: Option<String>,
}

#[derive(Deserialize, TS)]
pub(crate) struct RemoteForm {
    name: String,
    url: String,
    /// Needed for every change, so that the page cannot aim a saved secret at another address.
    #[ts(type = "string")]
    admin_secret: Secret,
    /// Empty for the system's root certificates.
    ca_pem: String,
    /// Empty to present no client certificate.
    certificate_file: String,
    /// Empty if the key is in the certificate's file.
    key_file: String,
    /// Whether it takes the place of the saved broker of this name.
    replaces: bool,
}

#[tauri::command]
pub(crate) async fn startup(brokers: BrokersState<'_>, window: WebviewWindow) -> CommandResult<Startup> {
    window::name_broker(&window, brokers.remote_name().await.as_deref());
    Ok(brokers.startup().await)
}

#[tauri::command]
pub(crate) async fn start_again(
    brokers: BrokersState<'_>,
    passphrase: Option<Secret>,
) -> CommandResult<Startup> {
    brokers.embedded.start_again(passphrase).await;
    Ok(brokers.startup().await)
}

#[tauri::command]
pub(crate) async fn follow(
    brokers: BrokersState<'_>,
    feed: State<'_, PageFeed>,
    window: WebviewWindow,
    updates: Channel<FeedUpdate>,
) -> CommandResult<()> {
    let notifier = Notifier::new(window.app_handle(), "show-remote");
    feed.start(brokers.session().await?, updates, notifier).await;
    Ok(())
}

/// The page then loads afresh.
#[tauri::command]
pub(crate) async fn go_to_broker(
    brokers: BrokersState<'_>,
    feed: State<'_, PageFeed>,
    secret_holder: State<'_, SecretHolder>,
    remote: Option<String>,
) -> CommandResult<()> {
    feed.stop().await;
    secret_holder.forget().await;
    brokers.go_to(remote).await;
    Ok(())
}

#[tauri::command]
pub(crate) async fn saved_remotes(brokers: BrokersState<'_>) -> CommandResult<Vec<SavedRemote>> {
    let saved = brokers.embedded.remotes().await?.into_iter();
    let shown = saved.map(|(name, remote)| {
        let files = remote.client_certificate.as_ref();
        SavedRemote {
            name,
            url: remote.url.clone(),
            ca_pem: remote.ca_pem.clone(),
            certificate_file: files.map(|files| files.certificate_file.display().to_string()),
            key_file: files.map(|files| files.key_file.display().to_string()),
        }
    });
    Ok(shown.collect())
}

/// Only the path goes to the page.
#[tauri::command]
pub(crate) async fn browse_for_pem_file() -> CommandResult<Option<String>> {
    let chosen = rfd::AsyncFileDialog::new().set_title("Choose a PEM file").pick_file().await;
    Ok(chosen.map(|file| file.path().display().to_string()))
}

/// Saves only a broker that it could sign in to. Returns the name that it is saved under.
#[tauri::command]
pub(crate) async fn save_remote(brokers: BrokersState<'_>, form: RemoteForm) -> CommandResult<Name> {
    let name = form.name.trim().parse::<Name>();
    let name = name.map_err(|error| FormField::Name.error(format!("the name {error}")))?;
    if name.as_str().eq_ignore_ascii_case("this computer") {
        return Err(
            FormField::Name.error("that is what the window calls its own broker. Choose another name")
        );
    }
    if !form.replaces && brokers.embedded.remote(name.as_str()).await.is_ok() {
        return Err(FormField::Name.error("a broker of this name is saved already. Choose another name"));
    }
    let remote = Remote {
        url: form.url.trim().trim_end_matches('/').into(),
        admin_secret: form.admin_secret.expose().trim().into(),
        ca_pem: parse_ca(&form.ca_pem)?,
        client_certificate: open_client_certificate(&form.certificate_file, &form.key_file)?,
    };
    if remote.url.contains(['?', '#']) {
        return Err(FormField::Url.error("the broker's URL must have no ? or # part"));
    }
    if remote.admin_secret.expose().is_empty() && !remote.url.is_empty() {
        return Err(FormField::Secret.error("give that broker's admin secret"));
    }
    BrokerSession::open(&remote).await.map_err(|error| match &error {
        SignInError::Address(_) | SignInError::NotABroker => FormField::Url.error(error),
        SignInError::Certificate(_) => FormField::Ca.error(error),
        SignInError::ClientCertificate(_) => FormField::ClientCertificate.error(error),
        SignInError::Secret => FormField::Secret.error(error),
    })?;
    brokers.embedded.save_remote(name.clone(), remote).await?;
    Ok(name)
}

#[tauri::command]
pub(crate) async fn remove_remote(brokers: BrokersState<'_>, name: String) -> CommandResult<()> {
    brokers.embedded.remove_remote(name).await
}

fn open_client_certificate(certificate: &str, key: &str) -> CommandResult<Option<ClientCertificate>> {
    let path = |text: &str, field: FormField| {
        let path = (!text.trim().is_empty()).then(|| parse_path(text));
        path.transpose().map_err(|_| field.error("give the file's full path"))
    };
    match (path(certificate, FormField::ClientCertificate)?, path(key, FormField::ClientKey)?) {
        (None, None) => Ok(None),
        (None, Some(_)) => {
            Err(FormField::ClientCertificate.error("give the certificate that this key is for"))
        }
        (Some(certificate), key) => {
            ClientCertificate::open(&certificate, key.as_deref()).map(Some).map_err(|error| match error {
                TlsError::Key(_) => FormField::ClientKey.error(error),
                _ => FormField::ClientCertificate.error(error),
            })
        }
    }
}

fn parse_ca(text: &str) -> CommandResult<Option<String>> {
    if text.len() > MAX_CA_BYTES {
        return Err(
            FormField::Ca.error(format!("this is longer than the limit of {} KiB", MAX_CA_BYTES >> 10))
        );
    }
    if text.contains("PRIVATE KEY") {
        return Err(FormField::Ca.error("this holds a private key. Give only the CA's certificate"));
    }
    Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty()))
}
