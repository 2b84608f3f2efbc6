//! `lanyard remediation`: the switch that lets edit tokens, grants and approvals make changes.

use clap::{Args, Subcommand};
use lanyard_api::{Remediation, RemediationUpdate};
use lanyard_client::Admin;
use lanyard_policy::Gate;
use serde_json::json;

use crate::admin;
use crate::error::CliError;
use crate::output::{comma_list, print_json};
use crate::terminal::{eprint_line, print_line};
use crate::time::{parse_seconds, time_left};

const EXAMPLES: &str = "\
Examples:
  lanyard remediation on --for 15m
  lanyard remediation on --gate files --gate github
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
    /// Let edit tokens and grants make changes
    On {
        /// Turn off again after this long, such as 90s, 15m or 2h [default: until the broker stops]
        #[arg(long = "for", value_name = "DURATION", value_parser = parse_seconds)]
        for_seconds: Option<i64>,
        /// Turn it on for this gate, and off for any that is not named. Repeat it for more [default: all]
        #[arg(long = "gate", value_name = "GATE")]
        gates: Option<Vec<Gate>>,
    },
    /// Refuse every mutating call, from the next one on
    Off,
    /// Show whether it is on, for which gates, and until when
    Status,
}

pub(crate) async fn run(Arguments { action, json }: Arguments) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let switch = match action {
        Action::On { for_seconds, gates } => {
            let switch =
                admin.set_remediation(RemediationUpdate { enabled: true, for_seconds, gates }).await?;
            warn_of_undefined_gates(&admin, &switch).await;
            switch
        }
        Action::Off => admin.set_remediation(RemediationUpdate::everywhere(false)).await?,
        Action::Status => admin.remediation().await?,
    };
    Ok(if json { print_json(json!(switch)) } else { print_line(describe(switch)) }?)
}

/// The switch is already set, so a list that cannot be read is no failure.
async fn warn_of_undefined_gates(admin: &Admin, switch: &Remediation) {
    let Some(gates) = &switch.gates else { return };
    let Ok(defined) = admin.gates().await else { return };
    for gate in gates.iter().filter(|gate| defined.gates.iter().all(|known| known.name != **gate)) {
        eprint_line(format_args!(
            "warning: no gate is named {gate}, so only an edit check can use that name"
        ));
    }
}

/// Tells whoever has just made an edit token or a grant that it cannot be used yet.
pub(crate) fn note_if_off(switch: &Remediation, gate: &Gate) {
    if !switch.is_on_for(gate) {
        let at_gate = if switch.enabled { format!(" for {gate}") } else { String::new() };
        eprint_line(format_args!(
            "Remediation is off{at_gate}, so it changes nothing yet. See `lanyard remediation on`."
        ));
    }
}

fn describe(Remediation { enabled, until, gates }: Remediation) -> String {
    let only = gates.map(|gates| format!(" only at {}", comma_list(gates))).unwrap_or_default();
    match (enabled, until) {
        (false, _) => "Remediation is off.".into(),
        (true, None) => format!("Remediation is on{only}, with no time limit."),
        (true, Some(until)) => format!("Remediation is on{only} for {}, until {until}.", time_left(until)),
    }
}
