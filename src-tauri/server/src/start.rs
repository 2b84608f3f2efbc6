//! Starts the broker, its gates and both listeners, and stops them again.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use lanyard_api::{GatewayState, Secret, Time};
use lanyard_broker::{Broker, Clock, OpenError, Refusal, Remotes, Unlock};
use lanyard_client::Admin;
use lanyard_gates::Gates;
use lanyard_s3::{Gateway, S3Service};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::connections::ConnectionLimiter;
use crate::guard::{GuardedApi, HostGuard};
use crate::listener::Listener;
use crate::login_limiter::LoginLimiter;
use crate::open_files::FileBudget;
use crate::routes::{self, Api, ApiState};
use crate::s3::{GuardedS3, S3Port};
use crate::{Settings, in_process};

/// Why a broker did not start.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    /// Another program listens on the port.
    #[error(
        "the port of {address} is already in use, perhaps by another Lanyard. \
         Stop that program, or choose another port with --listen"
    )]
    PortTaken {
        /// The address that was asked for.
        address: SocketAddr,
    },
    /// The address cannot be listened on for another reason.
    #[error("Lanyard cannot listen on {address}: {source}. Choose another address with --listen")]
    Listen {
        /// The address that was asked for.
        address: SocketAddr,
        /// The system's error.
        source: io::Error,
    },
    /// The data folder could not be opened.
    #[error(transparent)]
    Open(#[from] OpenError),
}

/// A broker that is answering requests.
pub struct Running {
    url: String,
    s3: GatewayState,
    broker: Broker,
    gates: Gates,
    storage: Gateway,
    admin: Admin,
    stopping: CancellationToken,
    tasks: TaskTracker,
}

/// Starts a broker. After an error nothing is held, so this can be called again.
pub async fn start(settings: &Settings) -> Result<Running, StartError> {
    // The port comes first: if it is taken, no vault has been made and nobody was asked for a passphrase.
    let (socket, address) = bind(settings.listen).await?;
    let files = FileBudget::claim();
    #[cfg(unix)]
    outlive_file_size_limit();
    let broker = Broker::open(
        settings.data_dir.clone(),
        settings.broker.clone(),
        settings.unlock(),
        Clock::new(Time::now),
    )
    .await?;

    let folder = settings.data_dir.join("storage");
    let storage = match Gateway::start(broker.clone(), folder, settings.feeds.clone()).await {
        Ok(storage) => storage,
        Err(refusal) => {
            broker.close().await;
            return Err(OpenError::Failed(refusal.detail).into());
        }
    };
    let (s3, s3_socket) = S3Port::bind(settings).await;

    let (stopping, tasks) = (CancellationToken::new(), TaskTracker::new());
    let gates = Gates::new(broker.clone(), files.servers);
    let documented = routes::documented();
    let api = Api(Arc::new(ApiState {
        broker: broker.clone(),
        gates: gates.clone(),
        storage: storage.clone(),
        s3,
        port: address.port(),
        login_limiter: LoginLimiter::new(),
        body_fields: routes::body_fields(documented.get_openapi()),
        stopping: stopping.clone(),
    }));
    let host_guard = HostGuard { allowed: settings.allowed_hosts.clone(), tls: settings.tls.clone() };
    let handler = Arc::new(GuardedApi {
        host_guard: host_guard.clone(),
        router: routes::router(documented, api.clone()),
    });
    let admin = match in_process::admin(handler.clone(), broker.clone()) {
        Ok(admin) => admin,
        Err(error) => {
            storage.stop().await;
            broker.close().await;
            return Err(OpenError::Failed(error.to_string()).into());
        }
    };

    let (tls, proxies) = (settings.tls.clone(), settings.proxies.clone());
    if let Some(tls) = &tls {
        tasks.spawn(stopping.clone().run_until_cancelled_owned(tls.clone().follow_renewals()));
    }
    let url = format!("{}://{address}", if tls.is_some() { "https" } else { "http" });
    let limiter = Arc::new(ConnectionLimiter::new(files.connections));
    if let Some(socket) = s3_socket {
        let handler = Arc::new(GuardedS3 { host_guard, service: S3Service::new(storage.clone()) });
        let listener = Listener {
            handler,
            limiter: limiter.clone(),
            tls: tls.clone(),
            proxies: proxies.clone(),
            stopping: stopping.clone(),
            tasks: tasks.clone(),
        };
        tasks.spawn(stopping.clone().run_until_cancelled_owned(listener.accept(socket)));
    }
    let s3 = api.s3.state(None);
    if let GatewayState::NotListening { cause } = &s3 {
        tracing::warn!("the S3 gateway is not listening: {cause}");
    }
    let listener =
        Listener { handler, limiter, tls, proxies, stopping: stopping.clone(), tasks: tasks.clone() };
    tasks.spawn(stopping.clone().run_until_cancelled_owned(listener.accept(socket)));
    tasks.spawn(stopping.clone().run_until_cancelled_owned(run_maintenance(api)));
    Ok(Running { url, s3, broker, gates, storage, admin, stopping, tasks })
}

impl Settings {
    /// How to get the master key.
    pub fn unlock(&self) -> Unlock {
        Unlock { passphrase: self.passphrase.clone(), keyring_timeout: self.keyring_timeout }
    }
}

impl Running {
    /// Where the API listens.
    pub fn url(&self) -> String {
        self.url.clone()
    }

    /// None if the S3 gateway could not listen.
    pub fn s3_url(&self) -> Option<&str> {
        self.s3.endpoint()
    }

    /// The admin API, for this process alone. It needs no admin secret.
    pub fn admin(&self) -> Admin {
        self.admin.clone()
    }

    /// The other brokers that are saved in this one's vault.
    pub fn remotes(&self) -> Remotes {
        self.broker.remotes().clone()
    }

    /// A new admin secret, unless there is one already.
    pub async fn make_first_admin_secret(&self) -> Result<Option<Secret>, Refusal> {
        self.broker.admin_secret().make_first_admin_secret().await
    }

    /// Lets requests that are under way finish, then frees the port and the data folder.
    pub async fn stop(self) {
        self.stopping.cancel();
        self.tasks.close();
        self.tasks.wait().await;
        self.gates.stop().await;
        self.storage.stop().await;
        self.broker.close().await;
    }
}

/// Makes a write past `ulimit -f` fail as on a full disk. Unhandled, its signal ends the process.
#[cfg(unix)]
fn outlive_file_size_limit() {
    use tokio::signal::unix::{SignalKind, signal};

    // The handler stays when its listener is dropped.
    let _ = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()));
}

async fn bind(address: SocketAddr) -> Result<(TcpListener, SocketAddr), StartError> {
    let bound =
        TcpListener::bind(address).await.and_then(|socket| socket.local_addr().map(|bound| (socket, bound)));
    bound.map_err(|source| match source.kind() {
        ErrorKind::AddrInUse => StartError::PortTaken { address },
        _ => StartError::Listen { address, source },
    })
}

async fn run_maintenance(api: Api) {
    loop {
        api.broker.tidy().await;
        api.login_limiter.forget_quiet_peers();
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}
