//! The `--tool` flags of `lanyard grant` and `lanyard token edit`.

use lanyard_api::GateKind;
use lanyard_client::Admin;
use lanyard_policy::{Gate, check_route};

use crate::error::CliError;
use crate::output::escape_controls;
use crate::people;
use crate::terminal::eprint_line;

pub(crate) struct EditTools {
    /// None stands for every tool.
    pub tools: Option<Vec<String>>,
    /// An edit check can use the name of a gate that is not defined.
    pub is_gate_defined: bool,
}

impl EditTools {
    /// Warns of each of `named` that is no route of an HTTP gate. With none named, a member gets those that they hold.
    pub(crate) async fn at(admin: &Admin, gate: &Gate, named: Option<Vec<String>>) -> Result<Self, CliError> {
        let defined = admin.gates().await?.gates.into_iter().find(|known| known.name == *gate);
        if defined.as_ref().is_some_and(|gate| gate.definition.kind == GateKind::Http) {
            for fault in named.iter().flatten().filter_map(|tool| check_route(tool).err()) {
                eprint_line(format_args!("warning: {}", escape_controls(fault)));
            }
        }
        let tools = match named {
            None => held_by_member(admin, gate).await,
            named => named,
        };
        Ok(Self { tools, is_gate_defined: defined.is_some() })
    }
}

/// The tools that a member may edit with at `gate`. None if that is all of them, or the caller is no member.
async fn held_by_member(admin: &Admin, gate: &Gate) -> Option<Vec<String>> {
    let held = people::signed_in(admin).await?.scopes?;
    let tools = held.iter().filter_map(|scope| {
        let [_, _, tool] = scope.parts();
        gate.edit_scope(tool).is_ok_and(|named| named == *scope).then(|| tool.to_owned())
    });
    Some(Vec::from_iter(tools)).filter(|tools| !tools.is_empty() && tools.iter().all(|tool| tool != "*"))
}
