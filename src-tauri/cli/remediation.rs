use clap::{Args, Subcommand};
use jiff::SignedDuration;
use lanyard_client::api::{Flip, Remediation, Time};

use crate::admin;
use crate::failure::Failure;
use crate::terminal::show;

#[derive(Args)]
pub struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Print the switch as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Let edit tokens make changes
    On {
        /// Turn off again after this long, such as 90s, 15m or 2h [default: until the broker stops]
        #[arg(long = "for", value_name = "DURATION", value_parser = seconds)]
        for_seconds: Option<i64>,
    },
    /// Refuse every mutating call, from the next one on
    Off,
    /// Show whether it is on, and until when
    Status,
}

pub async fn run(Arguments { action, json }: Arguments) -> Result<(), Failure> {
    let admin = admin::connect().await?;
    let switch = match action {
        Action::On { for_seconds } => admin.flip(Flip { enabled: true, for_seconds }).await?,
        Action::Off => admin.flip(Flip { enabled: false, for_seconds: None }).await?,
        Action::Status => admin.remediation().await?,
    };
    let text =
        if json { serde_json::to_string(&switch).map_err(std::io::Error::from)? } else { describe(switch) };
    Ok(show(text)?)
}

fn describe(switch: Remediation) -> String {
    match (switch.enabled, switch.until) {
        (false, _) => "Remediation is off.".into(),
        (true, None) => "Remediation is on, with no time limit.".into(),
        (true, Some(until)) => {
            let left = SignedDuration::from_secs(Time::now().seconds_until(until).max(0));
            format!("Remediation is on for {left:#}, until {until}.")
        }
    }
}

pub fn seconds(text: &str) -> Result<i64, &'static str> {
    let seconds = text.parse().or_else(|_| text.parse().map(|duration: SignedDuration| duration.as_secs()));
    seconds.ok().filter(|&seconds| seconds > 0).ok_or("write a duration such as 90s, 15m or 2h")
}
