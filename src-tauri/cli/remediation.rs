//! `lanyard remediation`: the switch that lets edit tokens, grants and approvals make changes, and each member's own.

use clap::{Args, Subcommand};
use lanyard_api::{Remediation, RemediationUpdate, Segment};
use lanyard_client::Admin;
use lanyard_policy::Gate;
use serde_json::json;

use crate::admin::{self, warn_of_undefined_gates};
use crate::error::{CliError, or_lacks};
use crate::output::{comma_list, print_json};
use crate::people::{self, PEOPLE};
use crate::terminal::{eprint_line, print_line};
use crate::time::{parse_seconds, time_left};

const EXAMPLES: &str = "\
Examples:
  lanyard remediation on --for 15m
  lanyard remediation on --gate files --gate github
  lanyard remediation off
  lanyard remediation off --mine    A member's own switch, which stops only their agents";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Your own switch as a member, in place of the main one
    #[arg(long, global = true, display_order = 98, conflicts_with = "person")]
    mine: bool,
    /// This member's own switch, in place of the main one
    #[arg(long, global = true, display_order = 99, value_name = "NAME")]
    person: Option<Segment>,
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
    /// Refuse every edit, and cut off those in flight
    Off,
    /// Show whether it is on, for which gates, and until when
    Status,
}

pub(crate) async fn run(Arguments { action, mine, person, json }: Arguments) -> Result<(), CliError> {
    let update = match action {
        Action::On { for_seconds, gates } => Some(RemediationUpdate { enabled: true, for_seconds, gates }),
        Action::Off => Some(RemediationUpdate::everywhere(false)),
        Action::Status => None,
    };
    let admin = admin::connect().await?;
    match if mine { Some(own_name(&admin).await?) } else { person } {
        Some(name) => members_switch(&admin, &name, update, json).await,
        None => main_switch(&admin, update, json).await,
    }
}

/// Nothing is asked of the broker before the change, so that nothing can stand in the way of turning it off.
async fn main_switch(admin: &Admin, update: Option<RemediationUpdate>, json: bool) -> Result<(), CliError> {
    let own_switch = async || people::signed_in(admin).await?.remediation;
    let switch = match &update {
        None => admin.remediation().await?,
        Some(update) => match admin.set_remediation(update).await {
            Err(error) if error.status() == Some(403) && own_switch().await.is_some() => {
                return Err(CliError::from(error).followed_by("For your own switch, add --mine"));
            }
            outcome => outcome?,
        },
    };
    if update.is_some() {
        warn_of_undefined_gates(admin, switch.gates.iter().flatten()).await;
    }
    if json {
        return Ok(print_json(json!(switch))?);
    }
    print_line(format_args!("Remediation is {}.", state(&switch)))?;
    match (own_switch().await, update) {
        (Some(own), None) => print_line(format_args!("Your own switch is {}.", state(&own)))?,
        (Some(_), Some(_)) => {
            eprint_line("That is everyone's switch, and only an admin can turn it on. --mine sets your own.")
        }
        (None, _) => {}
    }
    Ok(())
}

async fn members_switch(
    admin: &Admin,
    name: &Segment,
    update: Option<RemediationUpdate>,
    json: bool,
) -> Result<(), CliError> {
    let switch = match &update {
        Some(update) => admin.set_person_remediation(name, update).await,
        None => admin.person_remediation(name).await,
    };
    let switch = switch.map_err(or_lacks(PEOPLE))?;
    if update.is_some() {
        warn_of_undefined_gates(admin, switch.gates.iter().flatten()).await;
    }
    if switch.enabled && admin.remediation().await.is_ok_and(|main| !main.enabled) {
        eprint_line("The main switch is off, so nothing can be edited until an admin turns that on.");
    }
    Ok(if json {
        print_json(switch)
    } else {
        print_line(format_args!("The switch of {name} is {}.", state(&switch)))
    }?)
}

async fn own_name(admin: &Admin) -> Result<Segment, CliError> {
    let member = admin.info().await?.person.filter(|person| person.remediation.is_some());
    let name = member.and_then(|member| member.name.parse().ok());
    name.ok_or_else(|| {
        CliError::Failed("only a member has a switch of their own. For the main one, leave out --mine".into())
    })
}

/// Tells whoever has just made an edit token or a grant that it cannot be used yet. `main` is the main switch.
pub(crate) async fn note_if_off(admin: &Admin, main: &Remediation, gate: &Gate) {
    let own = people::signed_in(admin).await.and_then(|person| person.remediation);
    let note = |name: &str, switch: &Remediation, advice: &str| {
        if !switch.is_on_for(gate) {
            let at_gate = if switch.enabled { format!(" for {gate}") } else { String::new() };
            eprint_line(format_args!("{name} is off{at_gate}, so it changes nothing yet. {advice}."));
        }
    };
    note(
        "Remediation",
        main,
        if own.is_some() { "Ask an admin to turn it on" } else { "See `lanyard remediation on`" },
    );
    own.iter().for_each(|own| note("Your own switch", own, "See `lanyard remediation on --mine`"));
}

/// `off`, or `on` with its gates and its time.
pub(crate) fn state(Remediation { enabled, until, gates }: &Remediation) -> String {
    let only = gates.as_ref().map(|gates| format!(" only at {}", comma_list(gates))).unwrap_or_default();
    match (enabled, until) {
        (false, _) => "off".into(),
        (true, None) => format!("on{only}, with no time limit"),
        (true, Some(until)) => format!("on{only} for {}, until {until}", time_left(*until)),
    }
}
