//! The commands that get a key from common password managers.

use lanyard_api::{SecretCommandPreset, SecretCommandPresets};

/// What a program needs to reach the desktop's keyring, or to put a prompt on the screen.
const DESKTOP: &str =
    "DBUS_SESSION_BUS_ADDRESS DISPLAY WAYLAND_DISPLAY XAUTHORITY XDG_CONFIG_HOME XDG_RUNTIME_DIR";

/// The ready-made commands.
pub fn secret_command_presets() -> SecretCommandPresets {
    let preset = |title: &str, words: &str, inherit: &[&str], hint: &str| SecretCommandPreset {
        title: title.into(),
        words: words.split(' ').map(Into::into).collect(),
        inherit: inherit.iter().flat_map(|names| names.split(' ')).map(Into::into).collect(),
        hint: hint.into(),
    };
    let presets = vec![
        preset(
            "1Password",
            "op read op://VAULT/ITEM/FIELD",
            &["OP_ACCOUNT OP_CONNECT_HOST OP_CONNECT_TOKEN OP_SERVICE_ACCOUNT_TOKEN", DESKTOP],
            "Turn on the 1Password app's CLI integration, or start Lanyard with OP_SERVICE_ACCOUNT_TOKEN.",
        ),
        preset(
            "Bitwarden",
            "bw get password ITEM --nointeraction",
            &["BITWARDENCLI_APPDATA_DIR BW_SESSION XDG_CONFIG_HOME"],
            "Start Lanyard with the BW_SESSION that `bw unlock` prints.",
        ),
        preset(
            "Vault",
            "vault kv get -field=FIELD secret/PATH",
            &["VAULT_ADDR VAULT_CACERT VAULT_CAPATH VAULT_NAMESPACE VAULT_TOKEN"],
            "Run `vault login` first. Start Lanyard with VAULT_ADDR, or add -address=URL after `get`.",
        ),
        preset(
            "pass",
            "pass show NAME",
            &["GNUPGHOME PASSWORD_STORE_DIR", DESKTOP],
            "The whole entry is the value, so it must hold the key alone.",
        ),
        preset(
            "GitHub CLI",
            "gh auth token",
            &["GH_CONFIG_DIR GH_HOST", DESKTOP],
            "Run `gh auth login` first.",
        ),
    ];
    SecretCommandPresets { presets }
}
