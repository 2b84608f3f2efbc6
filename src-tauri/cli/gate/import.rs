//! `lanyard gate import`: turns existing MCP servers into gates.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use lanyard_api::Secret;
use lanyard_connect::{
    FoundServer, ImportChoice, ImportOptions, McpClient, MissingValue, PROJECT_FOLDER, ServerSource,
    parse_env_file,
};
use lanyard_policy::Gate;
use serde_json::json;

use crate::admin;
use crate::config_change::{ChangeFlags, client_parser};
use crate::error::CliError;
use crate::input::{STANDARD_INPUT, name_of, read_text};
use crate::output::{comma_list, escape_controls, print_json, print_table};
use crate::terminal::{ask, ask_secret, can_ask, eprint_line};

const EXAMPLES: &str = "\
Examples:
  lanyard gate import --from cursor --list
  lanyard gate import --from claude-desktop github --ask
  lanyard gate import --from vscode --project .
  lanyard gate import --file snippet.json --as tracker";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("source").required(true))]
pub(crate) struct Arguments {
    /// The client whose config has the servers, as `lanyard connect` lists it. Their entries are swapped for the gates
    #[arg(long, value_name = "CLIENT", value_parser = client_parser(), hide_possible_values = true, group = "source")]
    from: Option<McpClient>,
    /// A snippet of JSON or TOML, or - for standard input. It is left as it is
    #[arg(long, group = "source")]
    file: Option<PathBuf>,
    /// The servers to import [default: all that can be imported]
    #[arg(value_name = "SERVER")]
    servers: Vec<String>,
    /// The gate's name, for a single server [default: the server's]
    #[arg(long = "as", value_name = "GATE")]
    gate: Option<Gate>,
    /// Also read this project's own file, such as its .mcp.json
    #[arg(long, value_name = "DIR", conflicts_with = "file")]
    project: Option<PathBuf>,
    /// A folder that holds your projects. A server then starts in the client's open project, if that lies inside it
    #[arg(long, value_name = "DIR")]
    folder: Option<PathBuf>,
    /// NAME=value or SERVER.NAME=value lines, for the values that an entry lacks. A terminal is asked for the rest
    #[arg(long, value_name = "FILE")]
    values: Option<PathBuf>,
    /// Swap each entry without first starting its server through the gate
    #[arg(long, conflicts_with = "file")]
    skip_trial: bool,
    /// Ask a person when a known agent makes an edit with no edit token
    #[arg(long)]
    ask: bool,
    /// Only list the servers, and what stands in the way of each
    #[arg(long, conflicts_with_all = ["servers", "gate", "yes"])]
    list: bool,
    #[command(flatten)]
    options: ChangeFlags,
}

pub(crate) async fn run(arguments: Arguments, json: bool) -> Result<(), CliError> {
    let source = arguments.source().await?;
    let connector = arguments.options.connector().await?;
    let found = connector.servers(&source).await?;
    arguments.mention_project_file();
    if arguments.list && json {
        return Ok(print_json(json!({ "servers": found }))?);
    } else if arguments.list {
        let row = |FoundServer { name, obstacle, missing, .. }| [name, comma_list(obstacle), names(&missing)];
        let rows = found.into_iter().map(row);
        return Ok(print_table(["SERVER", "OBSTACLE", "NEEDS"], rows, "There are no servers to import.")?);
    }

    let choices = arguments.choose(&found).await?;
    let admin = admin::connect().await?;
    let options = ImportOptions { ask: arguments.ask, keep_requests: None, skip_trial: arguments.skip_trial };
    let plan = connector.plan_import(&admin, &source, &choices, options).await?;
    if let Some(path) =
        arguments.file.filter(|_| plan.change().gates.iter().any(|gate| !gate.stored.is_empty()))
    {
        let file = escape_controls(name_of(&path));
        eprint_line(format_args!("The keys in {file} are copied, and stay there in plain text."));
    }
    let applied = arguments.options.confirm_and_apply(plan, &admin, json).await?;
    match applied.map_or(0, |applied| applied.left.len()) {
        0 => Ok(()),
        left if left == choices.len() => Err(CliError::Failed("no entry was swapped".into())),
        _ if arguments.servers.is_empty() => Ok(()),
        _ => Err(CliError::Failed("not every server that was named was imported".into())),
    }
}

impl Arguments {
    async fn source(&self) -> Result<ServerSource, CliError> {
        if let Some(client) = self.from {
            return Ok(ServerSource::Client { client, project: self.project.clone() });
        }
        let text = read_text(self.file.as_deref().unwrap_or(STANDARD_INPUT.as_ref())).await?;
        let working_folder = self.folder.as_deref().unwrap_or(".".as_ref()).canonicalize().ok();
        Ok(ServerSource::Snippet { text, file: self.file.clone(), working_folder })
    }

    fn mention_project_file(&self) {
        let here = std::env::current_dir().ok().filter(|_| self.project.is_none());
        let file = self.from.zip(here).and_then(|(client, here)| client.project_file(&here));
        if let Some(file) = file.filter(|file| file.is_file()) {
            eprint_line(format_args!(
                "{} is not read. Pass `--project .` for that.",
                escape_controls(file.display())
            ));
        }
    }

    /// The servers to import, each with the values that it lacked. One that was named is refused later, with why.
    async fn choose(&self, found: &[FoundServer]) -> Result<Vec<ImportChoice>, CliError> {
        let mut wanted = self.servers.iter().map(|name| find(found, name)).collect::<Result<Vec<_>, _>>()?;
        if self.servers.is_empty() {
            wanted.extend(found);
        }
        if self.gate.is_some() && wanted.iter().filter(|server| server.obstacle.is_none()).count() > 1 {
            return Err(CliError::Usage("--as names one gate. Name the one server that it is for".into()));
        }
        let (given, mut choices) = (self.given_values().await?, Vec::<ImportChoice>::new());
        for server in wanted {
            if choices.iter().any(|choice| choice.server == server.name) {
                continue;
            }
            let (values, lacking) = self.answers(server, &given).await?;
            let needs = (!lacking.is_empty() && !server.can_wait).then(|| how_to_give(&lacking));
            match (server.obstacle.clone().or(needs), &server.name) {
                (None, _) => choices.push(ImportChoice {
                    server: server.name.clone(),
                    gate: self.gate.clone(),
                    values,
                }),
                (Some(why), name) if self.servers.is_empty() => {
                    eprint_line(escape_controls(format_args!("Leaving {name} as it is: {why}.")));
                }
                (Some(why), name) => {
                    return Err(CliError::Failed(format!("the server {name:?} cannot be imported: {why}")));
                }
            }
        }
        Ok(choices)
    }

    async fn given_values(&self) -> Result<BTreeMap<String, Secret>, CliError> {
        let Some(path) = &self.values else { return Ok(BTreeMap::new()) };
        parse_env_file(read_text(path).await?.expose())
            .map_err(|fault| CliError::Failed(format!("{}, {fault}", name_of(path))))
    }

    /// The values for `server`, and those that it still lacks.
    async fn answers(
        &self,
        server: &FoundServer,
        given: &BTreeMap<String, Secret>,
    ) -> Result<(BTreeMap<String, Secret>, Vec<MissingValue>), CliError> {
        let folder = self.folder.as_deref().map(full_folder).transpose()?;
        let (mut values, mut lacking) =
            (BTreeMap::from_iter(folder.map(|folder| (PROJECT_FOLDER.into(), folder))), Vec::new());
        for missing in &server.missing {
            let own = format!("{}.{}", bare_name(server), missing.name);
            let known = values.get(&missing.name).or(given.get(&own)).or(given.get(&missing.name)).cloned();
            let prompt = escape_controls(format_args!(
                "{} needs {} ({}): ",
                server.name, missing.name, missing.description
            ));
            let answer = match known {
                Some(value) => value,
                None if self.options.confirm.yes || !can_ask() => Secret::default(),
                None if missing.is_key => ask_secret(prompt).await?,
                None => ask(&prompt).await?.into(),
            };
            if answer.expose().trim().is_empty() {
                lacking.push(missing.clone());
            }
            values.insert(missing.name.clone(), answer);
        }
        Ok((values, lacking))
    }
}

/// A project's server can be named without its project, if no other has that name.
fn find<'a>(found: &'a [FoundServer], name: &str) -> Result<&'a FoundServer, CliError> {
    let alike: Vec<_> = found.iter().filter(|server| bare_name(server) == name).collect();
    match (found.iter().find(|server| server.name == name), alike.as_slice()) {
        (Some(server), _) | (None, &[server]) => Ok(server),
        (None, []) => Err(CliError::Failed(format!(
            "the server {name:?} cannot be imported: it is not there, or is a gate already"
        ))),
        (None, _) => {
            let names = comma_list(alike.iter().map(|server| &server.name));
            Err(CliError::Usage(format!(
                "several projects have a server {name:?}. Name one of these: {names}"
            )))
        }
    }
}

fn bare_name(server: &FoundServer) -> &str {
    let before_project = |(at, _)| {
        server
            .name
            .split_at_checked(at)
            .filter(|(_, rest)| Path::new(rest.trim_start_matches('@')).has_root())
    };
    server.name.match_indices('@').find_map(before_project).map_or(&server.name, |(name, _)| name)
}

fn full_folder(folder: &Path) -> Result<Secret, CliError> {
    let full = folder.canonicalize().ok().filter(|full| full.is_dir());
    full.and_then(|full| full.to_str().map(Secret::from))
        .ok_or_else(|| CliError::Usage(format!("--folder: {} is not a folder", folder.display())))
}

fn names(missing: &[MissingValue]) -> String {
    comma_list(
        missing.iter().map(|missing| if missing.name == PROJECT_FOLDER { "--folder" } else { &missing.name }),
    )
}

/// The folder goes by no name here, since an entry with a relative path has never heard of it.
fn how_to_give(lacking: &[MissingValue]) -> String {
    const FOLDER: &str = "the folder of your projects, since its paths start from the one that is open";
    let values: Vec<_> = lacking.iter().filter(|missing| missing.name != PROJECT_FOLDER).cloned().collect();
    let (needs, flags) = match values.len() {
        0 => (FOLDER.into(), "--folder"),
        count if count == lacking.len() => (format!("a value for {}", names(&values)), "--values"),
        _ => (format!("a value for {}, and {FOLDER}", names(&values)), "--values and --folder"),
    };
    format!("it needs {needs}. Pass {flags}, or run this on a terminal to be asked")
}
