use lanyard_client::api::{
    EditQuestion, EditToken, EditVerdict, EventType, NewEditToken, Secret, Time, TokenFormat,
};
use lanyard_policy::{EditEvidence, Reason, Scope, may_edit};

use crate::audit::Entry;
use crate::broker::{Core, Snapshot};
use crate::draft::Draft;
use crate::keys::Digest;
use crate::node::{Node, Role};
use crate::privilege::Grant;
use crate::state::State;
use crate::tree::Tree;
use crate::verify::check_size;
use crate::{Allowed, Broker, Refusal, Verified};

const DEFAULT_TTL: i64 = 900;
const ROUTE: &str = "/v1/edit/check";

/// What was shown as an edit token.
enum Shown {
    Credential(Verified),
    SharedSecret,
    /// With the refusal that knows what was wrong with it.
    Bad(Refusal),
}

impl Broker {
    pub async fn create_edit_token(
        &self,
        caller: &Allowed<Grant>,
        new: NewEditToken,
    ) -> Result<EditToken, Refusal> {
        let lifetime = self.core.config.lifetime("ttl", new.ttl, DEFAULT_TTL)?;
        let tools = new.tools.unwrap_or_else(|| vec!["*".into()]);
        if tools.is_empty() {
            return Err(
                Refusal::invalid("tools is empty").hint("Name at least one tool, or leave tools out for all")
            );
        }
        if new.max_uses == Some(0) {
            return Err(Refusal::invalid("max_uses must be at least 1").hint("Leave it out for no limit"));
        }
        let scopes = new
            .gate
            .edit_token_scopes(&tools)
            .map_err(|error| Refusal::invalid(format!("tools: {error}")))?;
        let opaque =
            (new.format == Some(TokenFormat::Opaque)).then(|| self.core.keys.new_secret()).transpose()?;
        let (opaque, digest) = opaque.unzip();

        self.change_as(caller, move |draft, _| {
            let name = new.label.as_ref().map_or("Edit token", |label| label.as_str());
            let node = Node::new(
                Role::EditToken { gate: new.gate, max_uses: new.max_uses },
                name,
                scopes,
                draft.now,
            )?;
            // It is an agent of its own, so that it can delegate and AgentWrit's clients can read its claims.
            let task_id = format!("edit-{}", node.id);
            let node = node.identified(&draft.core.config.trust_domain, "you".into(), task_id);
            let issued = draft.issue(Node { secret: digest, ..node }, lifetime)?;
            let detail = format!("an admin handed over {} for {lifetime} s", issued.node.scopes);
            draft.record(Entry::new(EventType::EditTokenIssued, detail).making(&issued.node));
            Ok(EditToken {
                token: opaque.unwrap_or(issued.token.access_token),
                id: issued.node.id.to_string(),
                expires_in: issued.token.expires_in,
            })
        })
        .await
    }

    /// A refusal is answered from memory. An allowed call is counted and audited, durably, before the answer.
    pub async fn check_edit(&self, question: EditQuestion) -> Result<EditVerdict, Refusal> {
        let token = question.token.as_ref().map_or("", Secret::expose);
        check_size(token)?;
        let tool = question.tool.as_deref().filter(|tool| !tool.is_empty()).unwrap_or("*");
        let call =
            question.gate.edit_scope(tool).map_err(|error| Refusal::invalid(format!("tool: {error}")))?;

        let snapshot = self.snapshot();
        let shown = self.identify(token, &snapshot);
        let outcome = match judge(&self.core, &snapshot.state, snapshot.now, shown, &call) {
            Ok(shown) => self.writer.change(move |draft| spend(draft, shown, &call)).await,
            Err(refusal) => Err(self.note(refusal)),
        };
        self.core.metrics.count_check("edit", outcome.is_ok());
        let reason = match outcome {
            Ok(()) => None,
            Err(refusal) if refusal.reason == Reason::Internal => return Err(refusal),
            Err(refusal) if refusal.reason == Reason::RemediationDisabled => Some(refusal.reason),
            // The caller is not told what is wrong with its token.
            Err(_) => Some(Reason::NoEditScope),
        };
        Ok(EditVerdict { allowed: reason.is_none(), reason })
    }

    fn identify(&self, token: &str, snapshot: &Snapshot) -> Shown {
        let is_shown = |secret: &Digest| !token.is_empty() && secret.matches(&self.core.keys.digest(token));
        if self.core.edit_secrets.iter().any(is_shown) {
            return Shown::SharedSecret;
        }
        self.verify(token, ROUTE, snapshot).map_or_else(Shown::Bad, |(caller, _)| Shown::Credential(caller))
    }
}

/// The fewest uses left to the node or to anything above it.
pub fn uses_left(tree: &Tree, node: &Node) -> Option<u64> {
    tree.lineage(node).filter_map(|node| Some(node.max_uses()?.saturating_sub(node.uses))).min()
}

fn judge(core: &Core, state: &State, now: Time, shown: Shown, call: &Scope) -> Result<Shown, Refusal> {
    let evidence = match &shown {
        Shown::Credential(caller) => EditEvidence::Credential {
            scopes: &caller.node().scopes,
            uses_left: uses_left(&state.tree, caller.node()),
        },
        Shown::SharedSecret => EditEvidence::SharedSecret,
        Shown::Bad(_) => EditEvidence::Nothing,
    };
    let Err(reason) = may_edit(core.switch(state, now).enabled, evidence, call, core.config.mode) else {
        return Ok(shown);
    };
    let reason = match &shown {
        Shown::Bad(refusal) if reason == Reason::NoEditScope => refusal.reason,
        _ => reason,
    };
    let detail = format!("{call} was refused: {reason}");
    let entry = Entry::new(EventType::EditRefused, &detail);
    let entry = match shown {
        Shown::Credential(caller) => entry.about(caller.node()),
        Shown::Bad(Refusal { entry: Some(failure), .. }) => entry.with(|facts| *facts = failure.into_facts()),
        Shown::Bad(_) | Shown::SharedSecret => entry,
    };
    Err(Refusal::new(reason, detail).audited(entry.scope(&call.clone().into()).resource(ROUTE)))
}

/// Judges again, since the switch, the token or its last use may have gone while this waited.
fn spend(draft: &mut Draft<'_>, shown: Shown, call: &Scope) -> Result<(), Refusal> {
    let shown = match shown {
        Shown::Credential(caller) => {
            caller.again(draft.tree(), draft.now).map_or_else(Shown::Bad, Shown::Credential)
        }
        other => other,
    };
    let entry = match judge(draft.core, draft.state(), draft.now, shown, call)? {
        Shown::Credential(caller) => {
            let charged: Vec<Node> =
                draft.tree().lineage(caller.node()).filter(|node| node.holder.is_some()).cloned().collect();
            for node in charged {
                draft.put(Node { uses: node.uses + 1, last_used_at: Some(draft.now), ..node });
            }
            Entry::new(EventType::EditAllowed, format!("{call} was allowed")).about(caller.node())
        }
        _ => Entry::new(
            EventType::EditAllowed,
            format!("{call} was allowed by the secret from the environment"),
        ),
    };
    draft.record(entry.scope(&call.clone().into()).resource(ROUTE));
    Ok(())
}
