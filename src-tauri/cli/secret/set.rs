//! `lanyard secret set` and `update`.

use std::path::{MAIN_SEPARATOR, Path, absolute};

use clap::{ArgGroup, Args};
use lanyard_api::{Secret, SecretValue, Segment, StoredSecret, Time, secret_reference};
use lanyard_client::{Admin, Error};

use super::{find, wording};
use crate::admin;
use crate::error::CliError;
use crate::input::{STANDARD_INPUT, read_text};
use crate::output::escape_controls;
use crate::terminal::{Progress, ask_secret, eprint_line, is_stdin_terminal};
use crate::time::{parse_seconds, parse_time};

#[derive(Args)]
pub(crate) struct SetArguments {
    /// Letters, digits, '.', '-' and '_'. A gate refers to it as {{secret:NAME}}
    name: String,
    #[command(flatten)]
    details: Details,
    /// Let an agent that holds read:secret:NAME have this value itself
    #[arg(long)]
    releasable: bool,
    /// Store it without trying it
    #[arg(long)]
    no_probe: bool,
    /// How long the command's output is used, such as 5m [default: 1h]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds, requires = "command")]
    refresh: Option<i64>,
    /// A variable that the command gets from the broker, besides those of its preset. Repeat it for more
    #[arg(long, value_name = "NAME", requires = "command")]
    inherit: Vec<String>,
    /// A program and its arguments, which the broker runs to get the value. No shell reads them
    #[arg(last = true)]
    command: Option<Vec<String>>,
}

#[derive(Args)]
#[command(group = ArgGroup::new("change").args(["expires", "note", "erase_previous", "not_releasable"]).required(true).multiple(true))]
pub(crate) struct UpdateArguments {
    /// The secret's name
    name: Segment,
    #[command(flatten)]
    details: Details,
    /// Give the value to no more agents
    #[arg(long)]
    not_releasable: bool,
}

#[derive(Args)]
struct Details {
    /// When the value stops working: 2030-01-31, a duration such as 90d, or never [default: a JWT's own exp]
    #[arg(long, value_name = "WHEN", value_parser = parse_expiry)]
    expires: Option<Expiry>,
    /// For people, such as where to get a new key. '' clears it
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// Erase the value before at once, as when it has leaked
    #[arg(long)]
    erase_previous: bool,
}

#[derive(Clone)]
struct Expiry(Option<Time>);

pub(super) async fn set(arguments: SetArguments) -> Result<StoredSecret, CliError> {
    let SetArguments { name, details, releasable, no_probe, refresh, inherit, command } = arguments;
    // Checked here, since clap's error would quote a `name=value` typed by mistake.
    name.parse::<Segment>().map_err(|_| {
        CliError::Usage("a secret's name is 1 to 256 letters, digits, '.', '-' or '_', with no value".into())
    })?;
    let admin = admin::connect().await?;
    let can_probe = admin.client().restrictions().await?.include("SecretValue", "probe");
    let mut body = SecretValue {
        releasable: releasable.then_some(true),
        probe: can_probe && !no_probe,
        ..details.into()
    };
    match command {
        Some(mut words) => {
            if let Some(program) = words.first_mut() {
                let preset = if can_probe { preset_variables(&admin, program).await? } else { Vec::new() };
                body.inherit = Some([preset, inherit].concat());
                // The broker runs it from another folder than this shell's.
                if program.contains(['/', MAIN_SEPARATOR]) {
                    *program = absolute(&program)?.display().to_string();
                }
            }
            body.refresh_seconds = refresh.map(|seconds| seconds.try_into().unwrap_or(u32::MAX));
            body.command = Some(words);
        }
        None => body.value = Some(read_value(&admin, &name).await?),
    }
    let was_releasable = find(&admin, &name).await?.is_some_and(|secret| secret.releasable);
    let stored = {
        let _progress = Progress::start("Storing it");
        admin.save_secret(&name, &body).await.map_err(suggest_no_probe)?
    };
    if body.probe && (stored.command.is_some() || !stored.probed_by.is_empty()) {
        eprint_line(wording::trial(&stored));
    }
    eprint_line(format_args!(
        "Stored the secret {name}. A gate refers to it as {}.",
        secret_reference(&name)
    ));
    if let Some(previous) = &stored.previous {
        let until = previous.kept_until;
        eprint_line(format_args!(
            "Until {until}, `lanyard secret rollback {name}` brings back the value before."
        ));
    }
    if was_releasable && !stored.releasable {
        eprint_line(
            "warning: the value before was releasable and this one is not, so no program can get it. If one \
             needs it, store it again with --releasable",
        );
    }
    for warning in &stored.warnings {
        eprint_line(format_args!("warning: {}", escape_controls(warning)));
    }
    Ok(stored)
}

pub(super) async fn update(arguments: UpdateArguments) -> Result<StoredSecret, CliError> {
    let UpdateArguments { name, details, not_releasable } = arguments;
    let body = SecretValue { releasable: not_releasable.then_some(false), ..details.into() };
    let stored = admin::connect().await?.save_secret(&name, body).await?;
    eprint_line(format_args!("Updated the secret {name}. Its value is as it was."));
    Ok(stored)
}

impl From<Details> for SecretValue {
    fn from(Details { expires, note, erase_previous }: Details) -> Self {
        let (expires_at, keep_previous) = (expires.map(|Expiry(at)| at), erase_previous.then_some(false));
        Self { expires_at, note, keep_previous, ..Self::default() }
    }
}

/// An upstream that is down must not keep a person from replacing a key that has leaked.
fn suggest_no_probe(error: Error) -> CliError {
    match &error {
        Error::Refused(problem) if problem.detail.starts_with("probe of") => {
            CliError::from(error).followed_by("--no-probe stores it untried")
        }
        _ => error.into(),
    }
}

/// A person is first shown where the value will stand, so that they leave out what is there already.
async fn read_value(admin: &Admin, name: &str) -> Result<Secret, CliError> {
    if !is_stdin_terminal() {
        return Ok(read_text(STANDARD_INPUT.as_ref()).await?.expose().trim_end_matches(['\r', '\n']).into());
    }
    for place in find(admin, name).await?.iter().flat_map(|secret| &secret.places) {
        eprint_line(format_args!("It goes to the {}", escape_controls(wording::place(place))));
    }
    Ok(ask_secret("Value: ").await?)
}

async fn preset_variables(admin: &Admin, program: &str) -> Result<Vec<String>, CliError> {
    let stem = Path::new(program).file_stem().and_then(|stem| stem.to_str());
    let mut presets = admin.secret_command_presets().await?.presets.into_iter();
    let preset = presets.find(|preset| preset.words.first().map(String::as_str) == stem);
    Ok(preset.map(|preset| preset.inherit).unwrap_or_default())
}

fn parse_expiry(text: &str) -> Result<Expiry, &'static str> {
    const USAGE: &str = "write a day such as 2030-01-31, a duration from now such as 90d, or never";
    const MAX_SECONDS: i64 = 100 * 366 * 86_400;

    match parse_seconds(text) {
        _ if text == "never" => Ok(Expiry(None)),
        // A bare number could be meant as a year, or as days.
        Ok(seconds) if text.parse::<i64>().is_ok() || seconds > MAX_SECONDS => Err(USAGE),
        Ok(seconds) => Ok(Expiry(Some(Time::now().plus_seconds(seconds)))),
        Err(_) => parse_time(text).map(|at| Expiry(Some(at))).map_err(|_| USAGE),
    }
}
