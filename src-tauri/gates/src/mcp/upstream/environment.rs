//! Which of the broker's variables a local server gets.

use std::env;
use std::ffi::OsString;

/// Who and where the user is, on Unix and then on Windows.
const SESSION: [&str; 17] = [
    "HOME",
    "LANG",
    "LC_ALL",
    "LOGNAME",
    "TMPDIR",
    "TZ",
    "USER",
    "APPDATA",
    "COMSPEC",
    "LOCALAPPDATA",
    "PATHEXT",
    "PROGRAMFILES",
    "SYSTEMDRIVE",
    "SYSTEMROOT",
    "TEMP",
    "USERNAME",
    "USERPROFILE",
];
const PROXY: [&str; 9] = [
    "ALL_PROXY",
    "HTTP_PROXY",
    "HTTPS_PROXY",
    "NO_PROXY",
    "all_proxy",
    "http_proxy",
    "https_proxy",
    "no_proxy",
    "NODE_USE_ENV_PROXY",
];
/// Where each runtime looks for the certificates to trust.
const CERTIFICATES: [&str; 12] = [
    "SSL_CERT_FILE",
    "SSL_CERT_DIR",
    "AWS_CA_BUNDLE",
    "CURL_CA_BUNDLE",
    "DENO_CERT",
    "GIT_SSL_CAINFO",
    "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH",
    "NODE_EXTRA_CA_CERTS",
    "NODE_USE_SYSTEM_CA",
    "PIP_CERT",
    "REQUESTS_CA_BUNDLE",
    "UV_NATIVE_TLS",
];

/// The usual variables and those in `named`, as far as they are set. Never Lanyard's own, which hold its secrets.
pub(super) fn inherited(named: &[String]) -> impl Iterator<Item = (&str, OsString)> {
    let named = named.iter().map(String::as_str).filter(|name| !name.to_uppercase().starts_with("LANYARD_"));
    let names = SESSION.into_iter().chain(PROXY).chain(CERTIFICATES).chain(named);
    names.filter_map(|name| Some((name, env::var_os(name)?)))
}
