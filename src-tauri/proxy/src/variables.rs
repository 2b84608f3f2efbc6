//! The environment that sends a command's programs to the proxy.

use std::ffi::OsString;
use std::path::Path;

use lanyard_api::Secret;

use crate::USER;
use crate::bridge::{RUN_FILE, RUN_VARIABLE};

/// curl reads only the lower-case name for plain HTTP. npm's own names win over an `.npmrc`.
const PROXY: [&str; 8] = [
    "HTTPS_PROXY",
    "https_proxy",
    "HTTP_PROXY",
    "http_proxy",
    "ALL_PROXY",
    "all_proxy",
    "npm_config_https_proxy",
    "npm_config_proxy",
];
/// Emptied, since a gate's host is gated even if it is `localhost`.
const NO_PROXY: [&str; 2] = ["NO_PROXY", "no_proxy"];
/// npm takes an empty variable for an unset one, and would go by its `.npmrc`. No host has this name.
const NPM_NO_PROXY: (&str, &str) = ("npm_config_noproxy", "invalid");

/// `folder` is the proxy's, as the command sees it. `bundles` has each CA variable, and its file there.
pub(crate) fn for_command(
    port: u16,
    password: &Secret,
    folder: &Path,
    bundles: &[(&'static str, String)],
) -> Vec<(String, OsString)> {
    let url = format!("http://{USER}:{}@127.0.0.1:{port}", password.expose());
    let proxy = PROXY.map(|name| (name, url.clone().into()));
    let no_proxy = NO_PROXY.map(|name| (name, OsString::new()));
    let bundles = bundles.iter().map(|(name, file)| (*name, folder.join(file).into()));
    let others = [
        (NPM_NO_PROXY.0, NPM_NO_PROXY.1.into()),
        ("NODE_USE_ENV_PROXY", "1".into()),
        (RUN_VARIABLE, folder.join(RUN_FILE).into()),
    ];
    let all = proxy.into_iter().chain(no_proxy).chain(bundles).chain(others);
    all.map(|(name, value)| (name.into(), value)).collect()
}
