//! The proxy of `lanyard run`. It sends a command's requests through the gates, as the run's agent.
//!
//! It holds no real key and decides no call: a request under a gate's URL becomes a request to that gate, at the
//! broker. It decides only where a request goes, and in a sandbox whether it may leave at all.

mod bridge;
mod broker;
mod bundles;
mod certificates;
mod confinement;
mod destination;
mod dispatch;
mod headers;
mod listener;
mod outbound;
mod own_routes;
mod refusal;
mod routes;
mod run;
mod run_token;
mod server_name;
mod to_gate;
mod tunnel;
mod variables;

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::sync::Arc;

use lanyard_api::Secret;
use lanyard_net::ClientTls;
use lanyard_policy::Gate;
use tempfile::TempDir;
use tokio_util::sync::{CancellationToken, DropGuard};

pub use self::bridge::{BridgeToken, RunFile};
use self::broker::Broker;
pub use self::confinement::{AllowedHost, Confinement};
use self::listener::Listener;
use self::outbound::Outbound;
use self::run::RunWatch;

/// Where a sandbox must show [`Proxy::folder`].
pub const SANDBOX_FOLDER: &str = "/run/lanyard-run";
/// The socket in [`Proxy::folder`] on which a sandbox's proxy listens.
pub const SOCKET_NAME: &str = "proxy.sock";
/// What a command gets in place of a key.
const PLACEHOLDER: &str = "lanyard-placeholder-not-a-real-key";
/// The user name that goes with the proxy's password.
const USER: &str = "lanyard";

/// What a proxy starts from.
pub struct Settings {
    /// The broker's URL.
    pub broker_url: String,
    /// Whom to trust there, and which certificate to present.
    pub broker_tls: ClientTls,
    /// The command's token. The proxy uses it once, to get a token of its own.
    pub agent_token: Secret,
    /// For a sandbox. Without it the proxy listens on loopback, and tunnels to any host.
    pub confinement: Option<Confinement>,
}

/// A running proxy. Dropping it closes every connection and removes its folder.
pub struct Proxy {
    shared: Arc<Shared>,
    variables: Vec<(String, OsString)>,
    warnings: Vec<String>,
    _stop: DropGuard,
    folder: TempDir,
}

/// Why a proxy did not start.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The broker refused, or did not answer.
    #[error(transparent)]
    Broker(#[from] lanyard_client::Error),
    /// The fault is on this computer.
    #[error("the proxy cannot start: {0}")]
    Local(#[from] io::Error),
}

/// What every connection can reach.
struct Shared {
    broker: Broker,
    run: RunWatch,
    outbound: Outbound,
    confinement: Option<Confinement>,
    password: Secret,
    /// Kept only to withhold it from upstreams.
    agent_token: Secret,
    stopping: CancellationToken,
}

impl Proxy {
    /// Gets a run token and the run's gates, and starts to listen.
    pub async fn start(settings: Settings) -> Result<Self, Error> {
        let Settings { broker_url, broker_tls, agent_token, confinement } = settings;
        let outbound = Outbound::from_environment()?;
        let broker = Broker::new(&broker_url, &broker_tls)?;
        let folder = private_folder()?;
        let bundles = bundles::Bundles::from_environment(folder.path())?;
        let bundle_names = bundles.file_names();
        let run = RunWatch::start(&broker.client, &agent_token, bundles).await?;

        let (listener, port) = match &confinement {
            Some(confinement) => (Listener::on_socket(&folder.path().join(SOCKET_NAME))?, confinement.port),
            None => Listener::on_loopback().await?,
        };
        let (password, own_url) = (Secret::from(random_hex::<24>()?), format!("http://127.0.0.1:{port}"));
        let seen_at = if confinement.is_some() { Path::new(SANDBOX_FOLDER) } else { folder.path() };
        let mut variables = variables::for_command(port, &password, seen_at, &bundle_names);
        let (broker_url, broker_tls) = if confinement.is_some() {
            (own_url.clone(), ClientTls::default())
        } else {
            (broker_url, broker_tls)
        };
        variables.push(("LANYARD_URL".into(), broker_url.clone().into()));
        RunFile::new(broker_url, broker_tls, own_url, password.clone(), &agent_token).write(folder.path())?;

        let warnings = run.gates().warnings(confinement.is_some());
        let stopping = CancellationToken::new();
        let shared = Arc::new(Shared { broker, run, outbound, confinement, password, agent_token, stopping });
        let watching = shared.clone();
        shared.spawn(async move { watching.run.keep_watching().await });
        shared.spawn(listener.serve(shared.clone()));
        Ok(Self { _stop: shared.stopping.clone().drop_guard(), shared, variables, warnings, folder })
    }

    /// The private folder with the CA bundles, the file that bridges read, and a sandbox's socket.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// What the command's environment must hold, over anything else. The proxy's password is among the values.
    pub fn variables(&self) -> Vec<(String, OsString)> {
        self.variables.clone()
    }

    /// The variables that the gates name, each with a worthless value.
    pub fn placeholders(&self) -> Vec<(String, &'static str)> {
        let gates = self.shared.run.gates();
        gates.all.iter().flat_map(|gate| &gate.placeholders).map(|name| (name.clone(), PLACEHOLDER)).collect()
    }

    /// Whether the broker has such a gate, and the run's scopes name it.
    pub fn has_gate(&self, name: &Gate) -> bool {
        self.shared.run.gates().all.iter().any(|gate| gate.name == *name)
    }

    /// What a person should know before the command starts.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Resolves once the run's agent has ended for good. A pause is no end, and nor is a broker that is down.
    pub async fn ended(&self) {
        self.shared.run.ended().await;
    }
}

impl Shared {
    /// Runs `work` until it ends or the proxy does.
    fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.stopping.clone().run_until_cancelled_owned(work));
    }
}

fn private_folder() -> io::Result<TempDir> {
    /// Leaves room for the socket's name within the 104 bytes that its path may have.
    const MAX_PARENT_BYTES: usize = 70;

    let mut folder = tempfile::Builder::new();
    folder.prefix("lanyard-run-");
    #[cfg(unix)]
    folder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let parents = std::env::var_os("XDG_RUNTIME_DIR").map(Into::into).into_iter();
    parents
        .chain([std::env::temp_dir()])
        .filter(|parent| {
            parent.is_absolute() && (cfg!(windows) || parent.as_os_str().len() <= MAX_PARENT_BYTES)
        })
        .find_map(|parent| folder.tempdir_in(parent).ok())
        .map_or_else(|| folder.tempdir_in("/tmp"), Ok)
}

fn random_hex<const BYTES: usize>() -> io::Result<String> {
    let mut bytes = [0; BYTES];
    aws_lc_rs::rand::fill(&mut bytes).map_err(|_| io::Error::other("the system gave no random bytes"))?;
    Ok(hex::encode(bytes))
}
