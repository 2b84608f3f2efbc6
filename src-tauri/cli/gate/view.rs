//! `lanyard gate list`, `show` and `tools`.

use lanyard_api::{GateDefinition, GateKind, GateStatus, GateTool, SignInState};
use lanyard_policy::Gate;
use serde_json::json;

use crate::error::CliError;
use crate::output::{comma_list, escape_controls, first_line, print_facts, print_json, print_table};
use crate::terminal::{Progress, eprint_line};
use crate::time::format_duration;
use crate::{admin, people};

pub(crate) async fn list(json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let list = admin.gates().await?;
    if json {
        return Ok(print_json(json!(list))?);
    }
    let row = |gate: &GateStatus| {
        let GateStatus { name, definition, health, .. } = gate;
        [
            name.to_string(),
            definition.kind.to_string(),
            health.state.to_string(),
            notes(gate),
            if gate.withheld { String::new() } else { definition.upstream() },
        ]
    };
    let upstream = if list.gates.iter().all(|gate| gate.withheld) { "" } else { "UPSTREAM" };
    let is_member = async || people::signed_in(&admin).await.is_some_and(|person| person.scopes.is_some());
    let if_empty = match list.gates.is_empty() && is_member().await {
        true => "Your scopes name no gate that is defined. `lanyard whoami` shows them.",
        false => "There are no gates. Add one with `lanyard gate add`.",
    };
    Ok(print_table(["NAME", "KIND", "HEALTH", "NOTES", upstream], list.gates.iter().map(row), if_empty)?)
}

pub(crate) async fn show(name: &Gate, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let gate = admin.gate(name).await?;
    if json {
        return Ok(print_json(json!(gate))?);
    }
    let GateStatus { definition, health, .. } = &gate;
    let mut rows = vec![("Name", name.to_string()), ("Kind", definition.kind.to_string())];
    if gate.withheld {
        rows.extend([("Notes", notes(&gate)), ("Health", health.state.to_string())]);
        eprint_line("Only an admin sees a gate's definition.");
        return Ok(print_facts(rows)?);
    }
    rows.push(("Upstream", definition.upstream()));
    rows.extend(definition.speaks.map(|protocol| ("Speaks", protocol.to_string())));
    rows.extend(definition.cwd.clone().map(|cwd| ("Folder", cwd)));
    rows.extend(definition.env.iter().flatten().map(|(name, value)| ("Variable", format!("{name}={value}"))));
    rows.extend(
        definition.headers.iter().flatten().map(|(name, value)| ("Header", format!("{name}: {value}"))),
    );
    rows.push(("Token argument", definition.token_argument().into()));
    rows.extend(definition.token_value.clone().map(|value| ("Token value", value)));
    rows.extend(definition.token_routes().iter().map(|route| ("Token route", route.clone())));
    rows.push(("Read-only", read_only(definition)));
    rows.extend(
        definition.rules.iter().flat_map(|rules| rules.iter()).map(|rule| ("Rule", rule.to_string())),
    );
    rows.extend(definition.timeout.map(|seconds| ("Timeout", format_duration(seconds.cast_signed()))));
    rows.extend(definition.calls_per_minute.map(|limit| ("Calls a minute", limit.to_string())));
    let kept_for = definition.keep_requests.filter(|&seconds| seconds > 0);
    rows.extend(kept_for.map(|seconds| ("Keeps requests", format_duration(seconds.into()))));
    rows.extend((!definition.records_arguments()).then(|| ("Arguments", "not recorded".into())));
    rows.extend(definition.sessions.as_ref().map(|sessions| ("Sessions", sessions.to_string())));
    rows.extend(definition.folders().iter().map(|folder| ("Client folder", folder.clone())));
    rows.extend(definition.inherit().iter().map(|name| ("Inherits", name.clone())));
    rows.extend(definition.allows_sampling().then(|| ("Sampling", "on".into())));
    rows.extend((!definition.relays_unknown_methods()).then(|| ("Unknown methods", "off".into())));
    rows.extend((!definition.has_patterns()).then(|| ("Patterns", "off".into())));
    rows.extend(definition.oauth.iter().flat_map(|it| it.client_id.clone()).map(|id| ("OAuth client", id)));
    rows.extend(definition.probe.clone().map(|probe| ("Probe", probe)));
    rows.extend(definition.placeholders.iter().flatten().map(|name| ("Placeholder", name.clone())));
    rows.extend(definition.not_secret.iter().flatten().map(|place| ("Not a secret", place.clone())));
    let trusted =
        admin.issuers().await?.issuers.into_iter().filter(|issuer| issuer.definition.gates.contains(name));
    rows.extend(trusted.map(|issuer| ("Trusts issuer", issuer.name)));
    rows.extend([("Notes", notes(&gate)), ("Health", health.state.to_string())]);
    rows.extend(health.last_error_at.map(|at| ("Last error at", at.whole_second().to_string())));
    rows.extend(health.last_error.clone().map(|error| ("Last error", error)));
    Ok(print_facts(rows)?)
}

pub(crate) async fn tools(name: &Gate, json: bool) -> Result<(), CliError> {
    let admin = admin::connect().await?;
    let list = {
        let _progress = Progress::start("Asking the server, whose first start can take a while");
        admin.gate_tools(name).await?
    };
    if json {
        return Ok(print_json(json!(list))?);
    }
    let access = |is_read_only| String::from(if is_read_only { "read-only" } else { "mutating" });
    let row = |tool: &GateTool| {
        let summary = first_line(tool.description.as_deref().unwrap_or_default());
        [tool.name.clone(), access(tool.read_only), access(tool.read_only_hint), summary]
    };
    let head = ["TOOL", "TREATED AS", "SERVER SAYS", "DESCRIPTION"];
    print_table(head, list.tools.iter().map(row), "This gate lists no tools. An HTTP gate never does.")?;
    for GateTool { name: tool, change, .. } in &list.tools {
        let Some(change) = change else { continue };
        eprint_line(format_args!("{} was read-only until it changed:", escape_controls(tool)));
        change.lines().for_each(|line| eprint_line(escape_controls(line)));
    }
    let gate = admin.gate(name).await?;
    if gate.needs_review {
        let has_hints = gate.definition.read_only.is_some_and(|tools| !tools.is_empty());
        let state =
            if has_hints { "That is the server's own word" } else { "Nobody has reviewed these tools" };
        eprint_line(format_args!("{state}. Accept or change it with `lanyard gate review {name}`."));
    }
    Ok(())
}

fn notes(gate: &GateStatus) -> String {
    let is = |state| gate.sign_in.as_ref().is_some_and(|sign_in| sign_in.state == state);
    let notes = [
        (gate.definition.trust_unsigned, "unprotected"),
        (gate.needs_review, "needs review"),
        (gate.changed_tools.is_some(), "tools changed"),
        (is(SignInState::Needed), "needs sign-in"),
        (is(SignInState::SignedIn), "signed in"),
        (is(SignInState::Lapsed), "sign-in lapsed"),
        (gate.definition.ask, "asks"),
    ];
    comma_list(notes.into_iter().filter(|(holds, _)| *holds).map(|(_, note)| note))
}

fn read_only(definition: &GateDefinition) -> String {
    match (definition.kind.known(), &definition.read_only) {
        (Some(GateKind::Mcp), None) => "what the server says, at first use".into(),
        (Some(GateKind::Mcp) | None, Some(tools)) => comma_list(tools),
        (None, None) => "unknown".into(),
        (Some(GateKind::Http), routes) => {
            comma_list(["GET", "HEAD"].into_iter().chain(routes.iter().flatten().map(String::as_str)))
        }
    }
}
