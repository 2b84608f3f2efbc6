//! What a gate lets its server have of a client: its model, its folders and its answers.

use lanyard_api::GateDefinition;
use lanyard_broker::Refusal;
use lanyard_mcp::JsonObject;
use lanyard_policy::Reason;

use super::client::ClientProfile;
use super::folders::Folders;

#[derive(Clone, PartialEq)]
pub(crate) struct ClientRules {
    pub(super) has_own_sessions: bool,
    pub(super) folders: Folders,
    allows_sampling: bool,
    relays_unknown_methods: bool,
}

impl ClientRules {
    pub(crate) fn of(gate: &GateDefinition) -> Self {
        Self {
            has_own_sessions: gate.has_own_sessions(),
            folders: Folders::new(gate.folders()),
            allows_sampling: gate.allows_sampling(),
            relays_unknown_methods: gate.relays_unknown_methods(),
        }
    }

    /// The client as its server is told of it.
    pub(super) fn narrow(&self, client: &ClientProfile) -> ClientProfile {
        let mut client = client.clone();
        if !self.allows_sampling {
            client.capabilities.remove("sampling");
        }
        if self.folders.is_empty() {
            client.capabilities.remove("roots");
        }
        client
    }

    /// Refuses a request that the server may not make of its client.
    pub(super) fn allow_question(&self, method: &str) -> Result<(), Refusal> {
        let (is_allowed, wanted, setting) = match method {
            "elicitation/create" | "tasks/get" | "tasks/result" | "tasks/list" | "tasks/cancel" => {
                return Ok(());
            }
            "roots/list" => (!self.folders.is_empty(), "its client's roots", "folders"),
            _ if method.starts_with("sampling/") => (self.allows_sampling, "its client's model", "sampling"),
            _ => (self.relays_unknown_methods, "something that Lanyard does not know", "unknown_methods"),
        };
        if is_allowed {
            return Ok(());
        }
        let detail =
            format!("the server asked for {wanted}, and the gate's `{setting}` is not set to pass that");
        Err(Refusal::new(Reason::InsufficientScope, detail).hint("Ask your person to have that changed"))
    }

    /// From 2026-07-28 a server's questions come inside a result. One that may not be asked refuses it all.
    pub(super) fn allow_input_requests(&self, result: &JsonObject) -> Result<(), Refusal> {
        let Some(requests) = result.raw("inputRequests").filter(|json| json.get() != "null") else {
            return Ok(());
        };
        let unreadable =
            || Refusal::new(Reason::UpstreamFailed, "the server's request for input is not valid MCP");
        JsonObject::parse(requests.get()).ok_or_else(unreadable)?.iter().try_for_each(|(_, request)| {
            let method = JsonObject::parse(request.get()).and_then(|request| request.get::<String>("method"));
            self.allow_question(&method.ok_or_else(unreadable)?)
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json};

    use super::*;

    fn rules(mut settings: Value) -> ClientRules {
        settings["kind"] = "mcp".into();
        ClientRules::of(&from_value(settings).unwrap())
    }

    #[test]
    fn each_setting_allows_its_own_question_and_no_other() {
        let questions = ["elicitation/create", "sampling/createMessage", "roots/list", "vendor/ask"];
        for (settings, expected) in [
            (json!({"unknown_methods": false}), [true, false, false, false]),
            (json!({"unknown_methods": false, "sampling": true}), [true, true, false, false]),
            (json!({"unknown_methods": false, "folders": ["/a"]}), [true, false, true, false]),
            (json!({}), [true, false, false, true]),
        ] {
            let rules = rules(settings);
            assert_eq!(questions.map(|method| rules.allow_question(method).is_ok()), expected);
            let in_a_result = |method| {
                let requests = json!({"a": {"method": "elicitation/create"}, "b": {"method": method}});
                rules.allow_input_requests(&JsonObject::default().with("inputRequests", requests)).is_ok()
            };
            assert_eq!(questions.map(in_a_result), expected);
            let told = rules.narrow(&ClientProfile::fully_capable()).capabilities;
            assert_eq!(["elicitation", "sampling", "roots"].map(|name| told.contains(name)), expected[..3]);
        }
    }
}
