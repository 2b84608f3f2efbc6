//! Asks a server for its tools. Every list, for an agent or an admin, passes through [`Gates::list_tools`].

use std::collections::HashSet;
use std::sync::{Arc, Weak};

use lanyard_api::GateKind;
use lanyard_broker::Refusal;
use lanyard_mcp::{JsonObject, MAX_MESSAGE_BYTES, code};
use lanyard_policy::{Reason, Target};
use serde_json::value::RawValue;

use super::exchange::link_of;
use super::outlet::Outlet;
use super::tools::Tool;
use super::upstream::{Connection, ServerLink};
use crate::gates::Gates;
use crate::loaded::LoadedGate;
use crate::pipeline::CallContext;

const MAX_PAGES: usize = 1000;
/// A server may have pages with nothing for this client. This many in a row mean that its paging never ends.
const MAX_PAGES_WITH_NOTHING_NEW: usize = 5;

/// The tools that one connection listed.
#[derive(Clone)]
pub(super) struct Listing {
    pub(super) tools: Arc<[Tool]>,
    /// How many changes the server had announced when it was asked.
    pub(super) changes_before: u64,
    /// The gate whose pins they were last compared with. Any save makes another.
    pub(super) checked_for: Weak<LoadedGate>,
}

impl Listing {
    pub(super) fn tool(&self, name: &str) -> Option<Tool> {
        self.tools.iter().find(|tool| tool.name == name).cloned()
    }
}

impl Gates {
    /// The tools for an admin. Where each client has its own server, the one that was started for this ends again.
    pub(crate) async fn review_tools(
        &self,
        gate: Arc<LoadedGate>,
    ) -> Result<(Arc<LoadedGate>, Arc<[Tool]>), Refusal> {
        let link = gate.mcp()?.link_for_admin();
        let (gate, tools) = self.list_tools(gate, &link).await?;
        if gate.definition().has_own_sessions() {
            link.disconnect();
        }
        Ok((gate, tools))
    }

    /// The server's tools, and the gate as it is afterwards: one with no `read_only` list takes their hints for it,
    /// and a pinned tool that has changed is no longer read-only.
    pub(super) async fn list_tools(
        &self,
        gate: Arc<LoadedGate>,
        link: &ServerLink,
    ) -> Result<(Arc<LoadedGate>, Arc<[Tool]>), Refusal> {
        let connection = link.connection().await?;
        let changes_before = connection.tool_changes();
        let tools: Arc<[Tool]> = all_pages(&gate, link).await?.into();
        let gate = self.take_hints(gate, &tools).await?;
        let gate = self.check_pins(gate, &tools, false).await?;
        connection.remember(Listing {
            tools: tools.clone(),
            changes_before,
            checked_for: Arc::downgrade(&gate),
        });
        Ok((gate, tools))
    }

    /// The tool called `name`. The server is asked again if it was not in the last list.
    pub(super) async fn find_tool(
        &self,
        gate: &Arc<LoadedGate>,
        link: &ServerLink,
        name: &str,
    ) -> Result<Option<Tool>, Refusal> {
        if let Some(tool) = link.connection().await?.listing().and_then(|listing| listing.tool(name)) {
            return Ok(Some(tool));
        }
        let (_, tools) = self.list_tools(gate.clone(), link).await?;
        Ok(tools.iter().find(|tool| tool.name == name).cloned())
    }

    /// The connection on which to send a call of `tool` that `gate` has allowed. The server may have been replaced
    /// since the call was judged, so a tool that was allowed as a pinned read is checked against this one.
    pub(super) async fn connection_for(
        &self,
        gate: &Arc<LoadedGate>,
        link: &ServerLink,
        tool: &str,
    ) -> Result<Arc<Connection>, Refusal> {
        if !is_pinned_read(gate, tool) {
            return Ok(link.connection().await?);
        }
        let (gate, connection) = self.checked_connection(gate.clone(), link).await?;
        if !Target::Tool(tool).is_read_only(gate.read_only()) {
            return Err(Refusal::new(
                Reason::Conflict,
                "the tool stopped being read-only before this call could be sent",
            )
            .hint("Nothing was run, so call again"));
        }
        Ok(connection)
    }

    /// A connection whose present tools have been compared with the gate's pins, and the gate as it is afterwards.
    async fn checked_connection(
        &self,
        mut gate: Arc<LoadedGate>,
        link: &ServerLink,
    ) -> Result<(Arc<LoadedGate>, Arc<Connection>), Refusal> {
        // The listing itself may find that the server has forgotten the session.
        for _ in 0..2 {
            let connection = link.connection().await?;
            match connection.listing() {
                Some(listing) if listing.checked_for.as_ptr() == Arc::as_ptr(&gate) => {}
                Some(listing) => {
                    gate = self.check_pins(gate, &listing.tools, false).await?;
                    connection.note_checked(&listing, &gate);
                }
                None => (gate, _) = self.list_tools(gate, link).await?,
            }
            if connection.is_usable() {
                return Ok((gate, connection));
            }
        }
        Err(link.failed("the server goes away each time that it has listed its tools").into())
    }

    async fn take_hints(&self, gate: Arc<LoadedGate>, tools: &[Tool]) -> Result<Arc<LoadedGate>, Refusal> {
        if gate.definition().read_only.is_some() {
            return Ok(gate);
        }
        // The list is stored and shown, so a tool with a secret in its name is left off it, and stays mutating.
        let is_taken = |tool: &&Tool| tool.hints_read_only() && gate.redactor.text(&tool.name) == tool.name;
        let hinted: Vec<_> = tools.iter().filter(is_taken).map(|tool| tool.name.clone()).collect();
        self.broker.calls().take_hints(&gate.config, hinted).await?;
        self.load_as(&gate.name, GateKind::Mcp).await
    }
}

impl CallContext {
    /// Brings the gate's `read_only` list up to date, so that a call of `tool` can be judged.
    pub(super) async fn with_tools_checked(mut self, tool: &str, outlet: &Outlet) -> Result<Self, Refusal> {
        let lacks_a_list = self.gate.definition().read_only.is_none();
        let needs_check = lacks_a_list || is_pinned_read(&self.gate, tool);
        if needs_check && self.gates.broker.calls().may_visit(&self.caller, &self.gate.config) {
            let link = link_of(&self.gate, outlet)?;
            self.gate = match lacks_a_list {
                true => self.gates.list_tools(self.gate, &link).await?.0,
                false => self.gates.checked_connection(self.gate, &link).await?.0,
            };
        }
        Ok(self)
    }
}

fn is_pinned_read(gate: &LoadedGate, tool: &str) -> bool {
    gate.config.pins_tools() && Target::Tool(tool).is_read_only(gate.read_only())
}

/// Of two tools with one name the first is kept. Paging that never ends is cut, and what was listed stands.
async fn all_pages(gate: &LoadedGate, link: &ServerLink) -> Result<Vec<Tool>, Refusal> {
    let failed = |cause: &str| link.failed(&format!("the server did not list its tools: {cause}"));
    let (mut tools, mut names, mut params) = (Vec::new(), HashSet::new(), JsonObject::default());
    let (mut bytes, mut pages_with_nothing_new) = (0, 0);
    for _ in 0..MAX_PAGES {
        let page = match link.request("tools/list", params.clone(), None).await? {
            Ok(page) => page,
            Err(error) if error.get("code") == Some(code::METHOD_NOT_FOUND) => return Ok(tools),
            // Some servers end their list with an empty cursor, and do not take it back.
            Err(_) if params.get("cursor") == Some("") => return Ok(tools),
            Err(error) => return Err(failed(&error.get::<String>("message").unwrap_or_default()).into()),
        };
        // Go writes an empty list as null.
        let listed =
            page.get::<Option<Vec<&RawValue>>>("tools").ok_or_else(|| failed("its reply has no list"))?;
        pages_with_nothing_new += 1;
        for definition in listed.unwrap_or_default() {
            match JsonObject::parse(definition.get()).and_then(Tool::new) {
                Some(tool) if names.insert(tool.name.clone()) => {
                    (bytes, pages_with_nothing_new) = (bytes + tool.size(), 0);
                    tools.push(tool);
                }
                Some(_) => {}
                None => {
                    drop(gate.health.note_error("The server lists a tool with no name, which is left out"))
                }
            }
        }
        let Some(cursor) = page.raw("nextCursor").filter(|cursor| cursor.get() != "null") else {
            return Ok(tools);
        };
        let is_repeated = params.raw("cursor").is_some_and(|sent| sent.get() == cursor.get());
        if is_repeated || pages_with_nothing_new == MAX_PAGES_WITH_NOTHING_NEW || bytes > MAX_MESSAGE_BYTES {
            break;
        }
        params.set("cursor", cursor);
    }
    gate.health.note_error("The server's list of tools does not end, so the rest of it is left out");
    Ok(tools)
}
