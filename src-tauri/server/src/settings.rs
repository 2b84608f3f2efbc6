//! A broker's settings, from its flags and its environment.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use lanyard_api::{MAX_NAME_BYTES, Secret};
use lanyard_broker::Config;
use lanyard_policy::Mode;
use lanyard_s3::EnvironmentFeeds;

use crate::environment::{RawSetting, SettingsError, variable};
use crate::peer::TrustedProxies;
use crate::storage_settings;
use crate::tls::Tls;

/// Where the API listens unless it is told otherwise.
pub const DEFAULT_LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 7311);
const DEFAULT_S3_LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 7312);

const DAY: u32 = 86_400;

// A doc comment would become the help text of each command that takes these flags.
#[allow(missing_docs)]
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Flags {
    /// Where the database is kept [env: LANYARD_DATA_DIR] [default: lanyard in your data folder]
    #[arg(long, value_name = "DIR")]
    pub data_dir: Option<PathBuf>,
    /// The address to listen on [env: LANYARD_LISTEN] [default: 127.0.0.1:7311]
    #[arg(long, value_name = "ADDRESS")]
    pub listen: Option<String>,
    /// The S3 gateway's address [env: LANYARD_S3_LISTEN] [default: 127.0.0.1:7312]
    #[arg(long, value_name = "ADDRESS")]
    pub s3_listen: Option<String>,
    /// Development mode: honour *:*:*, and let an admin make launch tokens under no app
    #[arg(long)]
    pub dev: bool,
    /// Listen off loopback without TLS, where tokens cross the network in the clear
    #[arg(long)]
    pub insecure_http: bool,
}

/// All that a broker starts with, checked.
#[derive(Clone)]
pub struct Settings {
    /// The data folder.
    pub data_dir: PathBuf,
    /// The API's address.
    pub listen: SocketAddr,
    /// Unlocks the vault, where the keyring does not.
    pub passphrase: Option<Secret>,
    /// The S3 gateway's address.
    pub s3_listen: SocketAddr,
    pub(crate) feeds: EnvironmentFeeds,
    pub(crate) keyring_timeout: Duration,
    pub(crate) allowed_hosts: Vec<String>,
    pub(crate) proxies: TrustedProxies,
    /// Where callers reach the S3 gateway, if that is not where it listens.
    pub(crate) s3_url: Option<String>,
    pub(crate) tls: Option<Tls>,
    pub(crate) broker: Config,
}

impl Settings {
    /// A flag wins over a `LANYARD_` variable, and that over its `AA_` spelling.
    pub fn load(flags: Flags) -> Result<Self, SettingsError> {
        let tls = Tls::load()?;
        let may_leave_loopback = tls.is_some() || flags.insecure_http;
        let listen = listen(flags.listen, may_leave_loopback)?;
        let defaults = Self::defaults(data_dir(flags.data_dir)?, listen);
        let broker = Config {
            mode: if flags.dev { Mode::Development } else { Mode::Production },
            trust_domain: trust_domain()?.unwrap_or(defaults.broker.trust_domain),
            issuer: line("ISSUER")?.unwrap_or(defaults.broker.issuer),
            audience: line("AUDIENCE")?,
            max_ttl: seconds("MAX_TTL", 1..=365 * DAY)?.map_or(defaults.broker.max_ttl, i64::from),
            admin_secret: admin_secret()?,
            edit_secrets: edit_variables("EDIT_SCOPE")?
                .filter(|text| !text.is_empty())
                .map(Secret::from)
                .collect(),
            remediation_at_start: edit_variables("ALLOW_REMEDIATION")?
                .any(|text| ["true", "1", "yes", "on"].iter().any(|yes| text.eq_ignore_ascii_case(yes))),
            storage_secret: storage_settings::secret()?,
            storage_strict: storage_settings::is_strict()?,
            max_app_credentials: count("MAX_APP_CREDENTIALS")?.unwrap_or(defaults.broker.max_app_credentials),
            max_agent_credentials: count("MAX_AGENT_CREDENTIALS")?
                .unwrap_or(defaults.broker.max_agent_credentials),
            calls_days: count("CALLS_DAYS")?.unwrap_or(defaults.broker.calls_days),
            calls_max_bytes: count("CALLS_MAX_MIB")?
                .map_or(defaults.broker.calls_max_bytes, |mebibytes| mebibytes << 20),
            accepts_lost_records: storage_settings::is_on("LANYARD_ACCEPT_LOST_RECORDS")?,
        };
        let keyring_timeout =
            seconds("KEYRING_TIMEOUT", 1..=600)?.map(|seconds| Duration::from_secs(seconds.into()));
        Ok(Self {
            passphrase: secret("PASSPHRASE")?.map(|given| given.text.into()),
            keyring_timeout: keyring_timeout.unwrap_or(defaults.keyring_timeout),
            s3_listen: s3_listen(flags.s3_listen, may_leave_loopback)?,
            feeds: storage_settings::feeds()?,
            allowed_hosts: allowed_hosts()?,
            proxies: trusted_proxies()?,
            s3_url: s3_url()?,
            tls,
            broker,
            ..defaults
        })
    }

    /// Settings that take nothing from the environment. The S3 gateway takes any free port.
    pub fn defaults(data_dir: PathBuf, listen: SocketAddr) -> Self {
        Self {
            data_dir,
            listen,
            passphrase: None,
            s3_listen: SocketAddr::from((Ipv4Addr::LOCALHOST, 0)),
            feeds: EnvironmentFeeds::default(),
            keyring_timeout: Duration::from_secs(20),
            allowed_hosts: Vec::new(),
            proxies: TrustedProxies::default(),
            s3_url: None,
            tls: None,
            broker: Config {
                mode: Mode::Production,
                trust_domain: "lanyard.local".into(),
                issuer: "lanyard".into(),
                audience: None,
                max_ttl: DAY.into(),
                admin_secret: None,
                edit_secrets: Vec::new(),
                remediation_at_start: false,
                storage_secret: None,
                storage_strict: false,
                max_app_credentials: 500_000,
                max_agent_credentials: 10_000,
                calls_days: 30,
                calls_max_bytes: 1 << 30,
                accepts_lost_records: false,
            },
        }
    }
}

/// The flag, or else the variable, or else the default.
pub fn data_dir(flag: Option<PathBuf>) -> Result<PathBuf, SettingsError> {
    let given = RawSetting::setting("DATA_DIR")?.map(|given| given.text.into());
    flag.or(given).or_else(|| Some(dirs::data_local_dir()?.join("lanyard"))).ok_or_else(|| SettingsError {
        name: "LANYARD_DATA_DIR".into(),
        fault: "or --data-dir is needed, since this user has no home folder".into(),
    })
}

fn listen(flag: Option<String>, may_leave_loopback: bool) -> Result<SocketAddr, SettingsError> {
    let flag = flag.map(|text| RawSetting { name: "--listen".into(), text });
    let mut address = DEFAULT_LISTEN;
    let mut source = flag.or(RawSetting::setting("LISTEN")?);
    if let Some(given) = &source {
        address = socket_address(given, DEFAULT_LISTEN)?;
    } else {
        if let Some(port) = RawSetting::named("AA_PORT")?.and_then(RawSetting::unless_blank) {
            address.set_port(port.parse("be a port from 0 to 65535", |text| text.parse().ok())?);
        }
        source = RawSetting::named("AA_BIND_ADDRESS")?.and_then(RawSetting::unless_blank);
        if let Some(ip) = &source {
            address.set_ip(ip.parse("be an IP address, such as 127.0.0.1", |text| {
                text.replacen("localhost", "127.0.0.1", 1).parse().ok()
            })?);
        }
    }
    refuse_if_exposed(address, source, may_leave_loopback)
}

fn s3_listen(flag: Option<String>, may_leave_loopback: bool) -> Result<SocketAddr, SettingsError> {
    let source = flag
        .map(|text| RawSetting { name: "--s3-listen".into(), text })
        .or(RawSetting::setting("S3_LISTEN")?);
    let address = source.as_ref().map(|given| socket_address(given, DEFAULT_S3_LISTEN)).transpose()?;
    refuse_if_exposed(address.unwrap_or(DEFAULT_S3_LISTEN), source, may_leave_loopback)
}

fn socket_address(given: &RawSetting, example: SocketAddr) -> Result<SocketAddr, SettingsError> {
    given.parse(&format!("be an IP address and a port, such as {example}"), |text| {
        text.replacen("localhost:", "127.0.0.1:", 1).parse().ok()
    })
}

fn refuse_if_exposed(
    address: SocketAddr,
    source: Option<RawSetting>,
    may_leave_loopback: bool,
) -> Result<SocketAddr, SettingsError> {
    match source {
        Some(given) if !address.ip().to_canonical().is_loopback() && !may_leave_loopback => Err(given.fault(
            "is not a loopback address, so it needs TLS: set LANYARD_TLS_CERT and LANYARD_TLS_KEY, \
             or pass --insecure-http",
        )),
        _ => Ok(address),
    }
}

fn trust_domain() -> Result<Option<String>, SettingsError> {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "._-".contains(c);
    let read = |text: &str| (text.len() <= 255 && text.chars().all(is_allowed)).then(|| text.into());
    let must = "be up to 255 lower-case letters, digits, '.', '-' or '_', such as example.org";
    RawSetting::setting("TRUST_DOMAIN")?.map(|given| given.parse(must, read)).transpose()
}

fn line(suffix: &str) -> Result<Option<String>, SettingsError> {
    let read =
        |text: &str| (text.len() <= MAX_NAME_BYTES && !text.contains(char::is_control)).then(|| text.into());
    RawSetting::setting(suffix)?
        .map(|given| given.parse("be one line of at most 256 bytes", read))
        .transpose()
}

fn seconds(suffix: &str, range: RangeInclusive<u32>) -> Result<Option<u32>, SettingsError> {
    let must = format!("be a number of seconds from {} to {}", range.start(), range.end());
    let read = |text: &str| text.parse().ok().filter(|seconds| range.contains(seconds));
    RawSetting::setting(suffix)?.map(|given| given.parse(&must, read)).transpose()
}

fn count(suffix: &str) -> Result<Option<u64>, SettingsError> {
    let read = |text: &str| text.parse().ok().filter(|count| (1..=100_000_000).contains(count));
    RawSetting::setting(suffix)?.map(|given| given.parse("be a number from 1 to 100000000", read)).transpose()
}

/// A blank secret is more likely a broken script than a wish for none.
fn secret(suffix: &str) -> Result<Option<RawSetting>, SettingsError> {
    match RawSetting::exactly(suffix)? {
        Some(given) if given.text.trim().is_empty() => {
            Err(given.fault("is empty. Give it a value, or unset it"))
        }
        given => Ok(given),
    }
}

fn admin_secret() -> Result<Option<Secret>, SettingsError> {
    let Some(given) = secret("ADMIN_SECRET")? else { return Ok(None) };
    if given.text.len() < 16 {
        tracing::warn!("{} is short enough to guess. Use 16 or more random characters", given.name);
    }
    Ok(Some(given.text.into()))
}

fn allowed_hosts() -> Result<Vec<String>, SettingsError> {
    let Some(given) = RawSetting::setting("ALLOWED_HOSTS")? else { return Ok(Vec::new()) };
    let is_name = |host: &str| host.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    given.parse("be host names or IP addresses with commas between, and no ports or wildcards", |text| {
        let hosts = text.split(',').map(str::trim).filter(|host| !host.is_empty());
        hosts.map(|host| (is_name(host) || host.parse::<IpAddr>().is_ok()).then(|| host.into())).collect()
    })
}

fn trusted_proxies() -> Result<TrustedProxies, SettingsError> {
    let Some(given) = RawSetting::setting("TRUSTED_PROXIES")? else { return Ok(TrustedProxies::default()) };
    let must = "be IP addresses or networks with commas between, such as 127.0.0.2,10.1.0.0/24, and not every address";
    let proxies: TrustedProxies = given.parse(must, |text| text.parse().ok())?;
    if proxies.contains(Ipv4Addr::LOCALHOST.into()) {
        tracing::warn!(
            "{} names 127.0.0.1, so no caller from there counts as local or can define a command. To tell them \
             from the proxy, give it an address of its own, as with nginx's `proxy_bind 127.0.0.2`, and name only that",
            given.name
        );
    }
    Ok(proxies)
}

fn s3_url() -> Result<Option<String>, SettingsError> {
    let read = |text: &str| {
        let url = lanyard_net::parse_url(text)?;
        let origin = url.origin().ascii_serialization();
        (url.as_str().strip_suffix('/') == Some(&origin)).then_some(origin)
    };
    let must = "be a URL with no path, such as https://broker.example.com:8443";
    RawSetting::setting("S3_URL")?.map(|given| given.parse(must, read)).transpose()
}

/// The variable under Lanyard's name and under FlareInspect's.
fn edit_variables(suffix: &str) -> Result<impl Iterator<Item = String>, SettingsError> {
    Ok(variable(&format!("LANYARD_{suffix}"))?
        .into_iter()
        .chain(variable(&format!("FLAREINSPECT_{suffix}"))?))
}
