//! The forms in which a secret can be copied.

mod s3;

use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use serde_json::json;
use ts_rs::TS;

pub(crate) use self::s3::S3Access;

/// What a secret is for, with all that a snippet needs besides the secret.
pub(crate) enum SecretPurpose {
    /// An edit token for a tool that asks the broker itself. `tool` is one that it may call, unless it may call all.
    EditCheck {
        gate: Gate,
        tool: Option<String>,
    },
    /// An edit token for an MCP gate. `program` is the path of `lanyard`.
    McpGate {
        gate: Gate,
        program: String,
    },
    /// An edit token for an HTTP gate.
    HttpGate {
        gate: Gate,
    },
    AppSecret {
        client_id: String,
    },
    /// A storage token, with nowhere to use it while the gateway is not listening.
    Storage(Option<S3Access>),
    LaunchToken,
    /// The owner's, or a person's.
    AdminSecret,
}

#[derive(Clone, Copy, Serialize, Deserialize, TS)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SnippetFormat {
    Bare,
    Shell,
    PowerShell,
    McpConfig,
    Curl,
    Boto3,
    AwsCli,
    Rclone,
}

impl SecretPurpose {
    pub(crate) fn formats(&self) -> Vec<SnippetFormat> {
        use SnippetFormat::*;
        match self {
            Self::EditCheck { .. } | Self::HttpGate { .. } => vec![Bare, Shell, PowerShell, Curl],
            Self::McpGate { .. } => vec![Bare, Shell, PowerShell, McpConfig],
            Self::Storage(Some(_)) => vec![Bare, Boto3, AwsCli, Rclone],
            Self::Storage(None) => vec![Bare],
            Self::AppSecret { .. } | Self::LaunchToken | Self::AdminSecret => vec![Bare, Shell, PowerShell],
        }
    }

    /// `None` for a format that is not among [`Self::formats`].
    pub(crate) fn snippet(&self, format: SnippetFormat, url: &str, secret: &str) -> Option<String> {
        let assignments = |assign: fn(&str, &str) -> String| {
            let variables = self.variables(url, secret).into_iter();
            variables.map(|(name, value)| assign(name, value)).collect::<Vec<_>>().join("\n")
        };
        match (format, self) {
            (SnippetFormat::Bare, _) => Some(secret.into()),
            (SnippetFormat::Shell | SnippetFormat::PowerShell, Self::Storage(_)) => None,
            (SnippetFormat::Shell, _) => {
                Some(assignments(|name, value| format!("export {name}={}", for_sh(value))))
            }
            (SnippetFormat::PowerShell, _) => {
                Some(assignments(|name, value| format!("$env:{name} = {}", for_power_shell(value))))
            }
            (SnippetFormat::Curl, Self::EditCheck { gate, tool }) => {
                let body = json!({"token": secret, "gate": gate, "tool": tool.as_deref().unwrap_or("*")});
                let (body, url) = (for_sh(&body.to_string()), for_sh(&format!("{url}/v1/edit/check")));
                // printf is built into the shell, so the token is in no process's arguments.
                Some(format!("printf '%s' {body} |\n  curl -sSg -d @- {url}"))
            }
            (SnippetFormat::Curl, Self::HttpGate { gate }) => {
                let header = for_sh(&format!("Authorization: Bearer {secret}"));
                Some(format!(
                    "printf '%s' {header} |\n  curl -sSg -H @- {}",
                    for_sh(&format!("{url}/gate/{gate}/"))
                ))
            }
            (SnippetFormat::McpConfig, Self::McpGate { gate, program }) => {
                let (gate, program, url, secret) = (json!(gate), json!(program), json!(url), json!(secret));
                Some(format!(
                    r#"{{"mcpServers": {{{gate}: {{
  "command": {program},
  "args": ["mcp", {gate}],
  "env": {{"LANYARD_URL": {url},
          "LANYARD_TOKEN": {secret}}}
}}}}}}"#
                ))
            }
            (SnippetFormat::Boto3, Self::Storage(Some(access))) => Some(access.boto3(secret)),
            (SnippetFormat::AwsCli, Self::Storage(Some(access))) => Some(access.aws_cli(secret)),
            (SnippetFormat::Rclone, Self::Storage(Some(access))) => Some(access.rclone(secret)),
            _ => None,
        }
    }

    fn variables<'a>(&'a self, url: &'a str, secret: &'a str) -> Vec<(&'static str, &'a str)> {
        let url = ("LANYARD_URL", url);
        match self {
            Self::EditCheck { .. } | Self::McpGate { .. } | Self::HttpGate { .. } => {
                vec![url, ("LANYARD_TOKEN", secret)]
            }
            Self::AppSecret { client_id } => {
                vec![url, ("LANYARD_CLIENT_ID", client_id), ("LANYARD_CLIENT_SECRET", secret)]
            }
            Self::Storage(_) => Vec::new(),
            Self::LaunchToken => vec![url, ("LANYARD_LAUNCH_TOKEN", secret)],
            Self::AdminSecret => vec![url, ("LANYARD_ADMIN_SECRET", secret)],
        }
    }
}

fn for_sh(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// PowerShell takes four typographic quotes for `'` as well. Each is escaped by doubling it.
fn for_power_shell(text: &str) -> String {
    let copies = |c| if matches!(c, '\'' | '\u{2018}'..='\u{201b}') { 2 } else { 1 };
    format!("'{}'", text.chars().flat_map(|c| std::iter::repeat_n(c, copies(c))).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(unix)]
    fn a_shell_reads_back_exactly_what_was_quoted() {
        let awkward = "it's $HOME `id` \"\\ \n !!";
        let exports =
            SecretPurpose::LaunchToken.snippet(SnippetFormat::Shell, "http://[::1]:7311", awkward).unwrap();
        let script = format!("{exports}\nprintf '%s|%s' \"$LANYARD_URL\" \"$LANYARD_LAUNCH_TOKEN\"");
        let output = std::process::Command::new("sh").args(["-c", &script]).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("http://[::1]:7311|{awkward}"));
    }

    #[test]
    fn power_shell_quotes_are_doubled_and_nothing_else_is_touched() {
        assert_eq!(for_power_shell("it's \u{2019}$x\""), "'it''s \u{2019}\u{2019}$x\"'");
    }
}
