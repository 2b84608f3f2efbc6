//! `lanyard webhook add`. Whoever has a webhook's URL can post to its channel, so it is handled as a secret.

use std::collections::BTreeMap;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lanyard_api::{EventType, Secret, Webhook, WebhookDefinition};

use super::{WEBHOOKS, parse_name};
use crate::admin;
use crate::error::{CliError, or_lacks};
use crate::input::{STANDARD_INPUT, read_text};
use crate::output::{comma_list, escape_controls};
use crate::terminal::{ask_secret, eprint_line, is_stdin_terminal};

const DEFAULT_EVENTS: &str = "approval_requested,remediation_enabled,gate_failed,secret_rejected,secret_expiring,\
                              secret_expired,secret_command_failed";

const EXAMPLES: &str = "\
Examples:
  lanyard webhook add chat                            Type its URL, unseen
  lanyard webhook add chat --header X-Key < url-and-key.txt
  lanyard webhook add chat --url '{{secret:chat-url}}' --header 'Authorization: Bearer {{secret:chat}}'
  lanyard webhook add chat --keep-url --event token_revoked,gate_failed

Standard input holds one line for each value that no flag gives: the URL, then each header's in turn.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// Letters, digits, '.', '-' and '_'
    name: String,
    /// A type of audit event to post. Repeat it for more
    #[arg(long = "event", value_name = "TYPE", value_delimiter = ',', hide_possible_values = true)]
    #[arg(default_value = DEFAULT_EVENTS)]
    #[arg(value_parser = PossibleValuesParser::new(EventType::names()).try_map(|name| serde_json::from_value::<EventType>(name.into())))]
    events: Vec<EventType>,
    /// A URL that holds a {{secret:NAME}} [default: from a prompt or standard input]
    #[arg(long)]
    url: Option<String>,
    /// A header whose value is asked for, or 'NAME: VALUE' with a {{secret:NAME}}. Repeat it for more
    #[arg(long = "header", value_name = "NAME")]
    headers: Vec<String>,
    /// Replace the webhook with this name, if there is one
    #[arg(long)]
    replace: bool,
    /// Change only the events of the webhook with this name, and keep its URL and headers
    #[arg(long, requires = "events", conflicts_with_all = ["url", "headers"])]
    keep_url: bool,
}

/// The URL or a header, and its value if a flag gave one.
struct Part {
    header: Option<String>,
    value: Option<Secret>,
}

pub(crate) async fn run(arguments: Arguments) -> Result<Webhook, CliError> {
    let Arguments { name, events, url, headers, replace, keep_url } = arguments;
    let (name, parts) = (parse_name(&name)?, parse_parts(url.as_deref(), &headers)?);
    let admin = admin::connect().await?;
    let stored = admin.webhooks().await.map_err(or_lacks(WEBHOOKS))?.webhooks;
    let exists = stored.iter().any(|webhook| webhook.name == name.to_string());
    if keep_url && !exists {
        return Err(CliError::Failed(format!("there is no webhook {name}. Leave out --keep-url to add it")));
    }
    if exists && !replace && !keep_url {
        return Err(CliError::Failed(format!("the webhook {name} exists. Pass --replace to replace it")));
    }

    let mut definition = WebhookDefinition { url: None, headers: None, events };
    if !keep_url {
        let mut headers = BTreeMap::new();
        for Part { header, value } in with_values(parts).await? {
            match header {
                Some(header) => headers.extend(value.map(|value| (header, value))),
                None => definition.url = value,
            }
        }
        definition.headers = Some(headers);
    }
    let saved = admin.save_webhook(&name, definition).await?;
    eprint_line(format_args!(
        "Saved the webhook {name}, which tells {} of {}. Try it with `lanyard webhook test {name}`.",
        escape_controls(&saved.host),
        comma_list(saved.events.iter().map(|event| event.name()))
    ));
    Ok(saved)
}

/// The headers that `--header` flags name, with each value that no flag gives read as a secret.
pub(crate) async fn read_headers(flags: &[String]) -> Result<BTreeMap<String, Secret>, CliError> {
    let parts = with_values(parse_headers(flags)?).await?;
    Ok(parts.into_iter().filter_map(|part| part.header.zip(part.value)).collect())
}

/// Parsed here, since clap's error would quote the value.
fn parse_parts(url: Option<&str>, headers: &[String]) -> Result<Vec<Part>, CliError> {
    let value = url.map(|url| reference(url, "Leave out --url")).transpose()?;
    Ok([Part { header: None, value }].into_iter().chain(parse_headers(headers)?).collect())
}

fn reference(value: &str, advice: &str) -> Result<Secret, CliError> {
    if value.contains("{{secret:") {
        return Ok(Secret::from(value.trim()));
    }
    Err(CliError::Usage(format!(
        "a webhook's URL and any header's value are secrets, and a secret is never an argument. {advice} to type \
         it or pipe it in, or store it with `lanyard secret set NAME` and write {{{{secret:NAME}}}}"
    )))
}

fn parse_headers(headers: &[String]) -> Result<Vec<Part>, CliError> {
    let mut parts = Vec::<Part>::new();
    for header in headers {
        let (name, value) = header.split_once(':').unzip();
        let value = value.map(|value| reference(value, "Give --header only the name")).transpose()?;
        let name = name.unwrap_or(header).trim().to_ascii_lowercase();
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c)) {
            return Err(CliError::Usage("--header takes a header's name, such as Authorization".into()));
        }
        if parts.iter().any(|part| part.header.as_ref() == Some(&name)) {
            return Err(CliError::Usage("--header names one header twice. Give each once".into()));
        }
        parts.push(Part { header: Some(name), value });
    }
    Ok(parts)
}

/// Fills in each missing value, from a prompt or from the next line of standard input.
async fn with_values(mut parts: Vec<Part>) -> Result<Vec<Part>, CliError> {
    let missing: Vec<_> = parts.iter_mut().filter(|part| part.value.is_none()).collect();
    let labels: Vec<_> = missing.iter().map(|part| part.header.clone().unwrap_or("URL".into())).collect();
    let mut given = Vec::new();
    if is_stdin_terminal() {
        for label in &labels {
            given.push(ask_secret(format!("{label}: ")).await?);
        }
    } else if !missing.is_empty() {
        given.push(read_text(STANDARD_INPUT.as_ref()).await?);
    }
    let lines = given.iter().flat_map(|text| text.expose().lines()).map(str::trim);
    let lines: Vec<_> = lines.filter(|line| !line.is_empty()).collect();
    if lines.len() != missing.len() {
        return Err(CliError::Usage(format!(
            "nothing was saved. Give one line for each of these, in this order: {}",
            comma_list(labels)
        )));
    }
    missing.into_iter().zip(lines).for_each(|(part, line)| part.value = Some(line.into()));
    Ok(parts)
}
