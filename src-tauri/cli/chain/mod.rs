//! `lanyard chain`: the tree of credentials.

mod of_app;
mod tree;

use std::collections::{HashMap, HashSet};

use clap::Args;
use lanyard_api::{Credential, CredentialFilter, CredentialKind, CredentialState, SearchQuestion};
use lanyard_client::{Admin, RefusalTally};
use serde_json::json;

pub(crate) use self::tree::{holds_label, kind_label, print_tree, state_label};
use crate::error::CliError;
use crate::output::print_json;
use crate::terminal::{Progress, eprint_line};
use crate::{admin, app, people};

const EXAMPLES: &str = "\
Examples:
  lanyard chain                        All that is live, and all above it
  lanyard chain --app reports --all
  lanyard chain --search 'reports analyst'
  lanyard chain --json | jq '.credentials[] | select(.kind == \"agent\")'";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    /// Only what is under this app or granted to it, by its name or id
    #[arg(long)]
    app: Option<String>,
    /// Only what is under this person
    #[arg(long, value_name = "NAME")]
    person: Option<String>,
    /// Only the credentials of this task, and all above them
    #[arg(long, value_name = "ID")]
    task: Option<String>,
    /// Only the credentials with these words in their name, ids, task, scopes or app's name, ended ones too
    #[arg(long, value_name = "WORDS")]
    search: Option<String>,
    /// Include what has ended in the last 7 days, and sign-ins
    #[arg(long)]
    all: bool,
    /// Print the credentials as JSON, each after its parent
    #[arg(long)]
    json: bool,
}

pub(crate) async fn run(
    Arguments { app, person, task, search, all, json }: Arguments,
) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let app_id = app::find_id(&admin, app.as_deref()).await?;
    let person_id = people::find_id(&admin, person.as_deref()).await?;
    let all = all || search.is_some();
    let progress = Progress::start("Reading the tree");
    let current = (!all).then_some(true);
    let filter = CredentialFilter { app_id: app_id.clone(), person_id, current, ..Default::default() };
    let credentials = match search {
        Some(text) => search_within(&admin, text, filter).await?,
        None if app_id.is_some() => of_app::with_grants(&admin, filter).await?,
        None => admin.all_credentials(filter).await?,
    };
    drop(progress);
    let credentials = with_ancestors(credentials, |node| {
        (all || may_be_live(node) && !is_sign_in(node)) && (task.is_none() || node.task_id == task)
    });
    if json {
        return Ok(print_json(json!({ "credentials": credentials }))?);
    }
    if credentials.is_empty() {
        eprint_line(if all {
            "There are no such credentials."
        } else {
            "Nothing is live. --all shows what has ended."
        });
    }
    Ok(print_tree(&credentials, &RefusalTally::read(&admin, app_id).await?, "")?)
}

/// A search takes no filter, so the app and the person of `filter` are applied here.
async fn search_within(
    admin: &Admin,
    text: String,
    filter: CredentialFilter,
) -> Result<Vec<Credential>, CliError> {
    let mut found = search_all(admin, text).await?;
    found.retain(|node| filter.person_id.is_none() || node.person_id == filter.person_id);
    if filter.app_id.is_some() {
        let of_app = of_app::with_grants(admin, filter).await?;
        let ids: HashSet<_> = of_app.iter().map(|node| &node.id).collect();
        found.retain(|node| ids.contains(&node.id));
    }
    Ok(found)
}

/// All that the broker finds, and all above it, each after its parent.
async fn search_all(admin: &Admin, text: String) -> Result<Vec<Credential>, CliError> {
    let (mut question, mut found) = (SearchQuestion { text, ..Default::default() }, Vec::new());
    loop {
        let page = match admin.search(&question).await {
            Err(error) if error.is_unsupported() => {
                return Err(CliError::Failed("this broker cannot search. Use `lanyard chain --all`".into()));
            }
            page => page?,
        };
        found.extend(page.found);
        let Some(next) = page.next else { break };
        question.after = Some(next);
    }
    let mut seen = HashSet::new();
    let nodes =
        found.into_iter().rev().flat_map(|found| found.ancestry.into_iter().chain([found.credential]));
    Ok(nodes.filter(|node| seen.insert(node.id.clone())).collect())
}

/// A state that this release does not know is shown, since it may not be an ended one.
fn may_be_live(node: &Credential) -> bool {
    node.state.known().is_none_or(|state| state == CredentialState::Live)
}

/// Admin and app tokens, which are hidden unless `--all` is given.
pub(crate) fn is_sign_in(node: &Credential) -> bool {
    node.kind.is_any_of(&[CredentialKind::AdminToken, CredentialKind::AppToken])
}

fn with_ancestors(mut nodes: Vec<Credential>, is_wanted: impl Fn(&Credential) -> bool) -> Vec<Credential> {
    let by_id: HashMap<_, _> = nodes.iter().map(|node| (&node.id, node)).collect();
    let mut kept = HashSet::new();
    for node in nodes.iter().filter(|node| is_wanted(node)) {
        let mut next = Some(node);
        while let Some(node) = next.filter(|node| kept.insert(node.id.clone())) {
            next = node.parent_id.as_ref().and_then(|parent| by_id.get(parent).copied());
        }
    }
    nodes.retain(|node| kept.contains(&node.id));
    nodes
}
