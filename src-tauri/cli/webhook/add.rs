//! `lanyard webhook add`. Whoever has a webhook's URL can post to its channel, so it is handled as a secret.

use std::collections::BTreeMap;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lanyard_api::{EventType, Webhook, WebhookDefinition};

use super::{WEBHOOKS, parse_name};
use crate::admin;
use crate::error::{CliError, or_lacks};
use crate::output::{comma_list, escape_controls};
use crate::secret_headers::{UrlOrHeader, parse_parts, with_values};
use crate::terminal::eprint_line;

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
        for UrlOrHeader { header, value } in with_values(parts).await? {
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
