//! `lanyard secret import`: moves the keys of a `.env` file into the vault.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;
use lanyard_api::key_scope;
use lanyard_connect::{EnvChoices, EnvImport, EnvLine, EnvPlan, EnvRole};
use serde_json::json;

use crate::admin;
use crate::confirm::{ConfirmFlags, require_yes};
use crate::error::CliError;
use crate::output::{columns, comma_list, escape_controls, pluralize, print_json};
use crate::terminal::{can_ask, confirm, eprint_line, print_line};

const EXAMPLES: &str = "\
Examples:
  lanyard secret import .env --dry-run    Show which lines hold keys
  lanyard secret import .env --rewrite --releasable DATABASE_URL

A stored key is never replaced. `lanyard run --env-file` gives releasable keys to a program.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A file of NAME=value lines
    file: PathBuf,
    /// Put {{secret:NAME}} in each key's place. No copy of the old file is kept
    #[arg(long)]
    rewrite: bool,
    /// Let this variable's key be given to a program. Repeat it for more
    #[arg(long, value_name = "NAME")]
    releasable: Vec<String>,
    /// Leave this variable in the file, and do not store it. Repeat it for more
    #[arg(long, value_name = "NAME")]
    skip: Vec<String>,
    #[command(flatten)]
    confirm: ConfirmFlags,
}

pub(super) async fn run(arguments: Arguments, json: bool) -> Result<(), CliError> {
    let Arguments { file, mut rewrite, releasable, skip, confirm: flags } = arguments;
    let admin = admin::connect().await?;
    let import = EnvImport::prepare(&admin, &file, EnvChoices { releasable, skip }).await?;
    let plan = import.plan().clone();
    let shown = describe(&plan, rewrite);
    if flags.dry_run && json {
        return Ok(print_json(json!(plan))?);
    } else if flags.dry_run {
        return Ok(shown.iter().try_for_each(print_line)?);
    }
    shown.iter().for_each(eprint_line);

    let name = escape_controls(file.display());
    let keys: Vec<_> = plan.lines.iter().filter(|line| line.role == EnvRole::Key).collect();
    if !rewrite && !keys.is_empty() && !flags.yes && can_ask() {
        rewrite = confirm(&format!("Put {{{{secret:NAME}}}} in each key's place in {name}?")).await?;
        plan.rewrite_warnings.iter().filter(|_| rewrite).map(warning).for_each(eprint_line);
    }
    let mut stored = Vec::new();
    if keys.iter().any(|key| rewrite || !key.is_name_taken) {
        let question =
            if rewrite { format!("Store the keys, and rewrite {name}?") } else { "Store the keys?".into() };
        require_yes(flags.yes, &question).await?;
        stored = import.apply(&admin, rewrite).await?;
        eprint_line(format_args!("Stored {}: {}.", pluralize(stored.len(), "key"), comma_list(&stored)));
    } else {
        eprint_line("There is no new key to store, so nothing was changed.");
    }
    let rewritten = rewrite && !stored.is_empty();
    if rewritten {
        eprint_line(format_args!("{name} now refers to them."));
        say_how_to_run(&file, &keys);
    } else if !keys.is_empty() {
        eprint_line(format_args!("{name} still holds its keys."));
    }
    if json {
        print_json(json!({ "stored": stored, "rewritten": rewritten }))?;
    }
    Ok(())
}

fn describe(plan: &EnvPlan, rewrite: bool) -> Vec<String> {
    let head = ["LINE", "NAME", "IS", "PLAN"].map(String::from);
    let rows = plan.lines.iter().map(|line| {
        let stays = |role: &str| (role.to_owned(), "stays".to_owned());
        let (role, fate) = match line.role {
            EnvRole::Key => ("a key".into(), fate_of_key(line, rewrite)),
            EnvRole::Skipped => stays("a key"),
            EnvRole::Setting => stays("a setting"),
            EnvRole::Reference => stays("a reference"),
        };
        [line.line.to_string(), line.name.clone(), role, fate]
    });
    let warnings = plan.warnings.iter().chain(plan.rewrite_warnings.iter().filter(|_| rewrite));
    columns(std::iter::once(head).chain(rows)).into_iter().chain(warnings.map(warning)).collect()
}

fn fate_of_key(key: &EnvLine, rewrite: bool) -> String {
    let (secret, flag) =
        (key.secret.as_deref().unwrap_or_default(), if key.releasable { ", releasable" } else { "" });
    match (key.is_name_taken, rewrite) {
        (false, _) => format!("store as {secret}{flag}"),
        (true, true) => format!("its name is taken: store as {secret}{flag}"),
        (true, false) => format!("its name is taken: only a rewrite stores it, as {secret}{flag}"),
    }
}

fn warning(sentence: &String) -> String {
    escape_controls(format_args!("warning: {sentence}"))
}

fn say_how_to_run(file: &Path, keys: &[&EnvLine]) {
    let releasable = keys.iter().filter(|key| key.releasable).filter_map(|key| key.secret.as_deref());
    let scopes: Vec<_> = releasable.flat_map(key_scope).collect();
    // `run` starts nothing if the file refers to a key that it cannot have.
    let for_gates = keys.iter().filter(|key| !key.releasable);
    let skips: BTreeSet<_> = for_gates.map(|key| format!(" --skip {}", key.name)).collect();
    if !scopes.is_empty() {
        eprint_line(escape_controls(format_args!(
            "Start a program with `lanyard run --env-file {}{} -- COMMAND`, as an app whose ceiling has {}.",
            file.display(),
            String::from_iter(skips),
            comma_list(scopes)
        )));
    }
}
