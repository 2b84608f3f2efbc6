//! `lanyard remediation`: the switch that lets edit tokens and approvals make changes.

use clap::{Args, Subcommand};
use lanyard_api::{Remediation, RemediationUpdate};
use serde_json::json;

use crate::admin;
use crate::error::CliError;
use crate::output::print_json;
use crate::terminal::print_line;
use crate::time::{parse_seconds, time_left};

const EXAMPLES: &str = "\
Examples:
  lanyard remediation on --for 15m
  lanyard remediation off";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Let edit tokens make changes
    On {
        /// Turn off again after this long, such as 90s, 15m or 2h [default: until the broker stops]
        #[arg(long = "for", value_name = "DURATION", value_parser = parse_seconds)]
        for_seconds: Option<i64>,
    },
    /// Refuse every mutating call, from the next one on
    Off,
    /// Show whether it is on, and until when
    Status,
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let switch = match action {
        Action::On { for_seconds } => {
            admin.set_remediation(RemediationUpdate { enabled: true, for_seconds }).await?
        }
        Action::Off => admin.set_remediation(RemediationUpdate { enabled: false, for_seconds: None }).await?,
        Action::Status => admin.remediation().await?,
    };
    Ok(if json { print_json(json!(switch)) } else { print_line(describe(switch)) }?)
}

fn describe(switch: Remediation) -> String {
    match (switch.enabled, switch.until) {
        (false, _) => "Remediation is off.".into(),
        (true, None) => "Remediation is on, with no time limit.".into(),
        (true, Some(until)) => format!("Remediation is on for {}, until {until}.", time_left(until)),
    }
}
