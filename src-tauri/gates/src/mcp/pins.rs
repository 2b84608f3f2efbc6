//! Holds each reviewed read-only tool to the definition that it had at its review.

use std::sync::Arc;
use std::time::Duration;

use aws_lc_rs::digest::{SHA256, digest};
use base64::prelude::{BASE64_STANDARD, Engine};
use lanyard_api::GateKind;
use lanyard_broker::Refusal;
use lanyard_mcp::{JsonObject, to_json};
use serde_json::Value;
use similar::TextDiff;

use super::tools::Tool;
use crate::gates::Gates;
use crate::loaded::LoadedGate;
use crate::redaction::Redactor;

/// Of a longer definition, this much is kept to be shown, with a digest of the whole.
const MAX_PIN_BYTES: usize = 8 * 1024;
/// These say nothing of what a tool does, and servers put request ids and signed links in them.
const UNPINNED: [&str; 2] = ["_meta", "icons"];
const DIFF_TIMEOUT: Duration = Duration::from_millis(50);

impl Gates {
    /// Pins the read-only tools among `tools`, and makes mutating those that have changed. Returns the gate as it
    /// is afterwards. `is_review` says that a person has just seen these tools, and saved the gate.
    pub(crate) async fn check_pins(
        &self,
        gate: Arc<LoadedGate>,
        tools: &[Tool],
        is_review: bool,
    ) -> Result<Arc<LoadedGate>, Refusal> {
        if !gate.config.pins_tools() {
            return Ok(gate);
        }
        let (redactor, read_only) = (gate.reply_redactor(), gate.definition().read_only.as_deref());
        let listed = tools.iter().filter(|tool| read_only.is_some_and(|names| names.contains(&tool.name)));
        let listed: Vec<_> =
            listed.map(|tool| (tool.name.clone(), pin_of(tool.definition(), &redactor))).collect();
        if !is_review && listed.iter().all(|(tool, now)| gate.config.pin(tool) == Some(now)) {
            return Ok(gate);
        }
        self.broker.calls().pin_tools(&gate.config, listed, is_review).await?;
        self.load_as(&gate.name, GateKind::Mcp).await
    }
}

/// How a tool differs from what was reviewed, if that made it mutating.
pub(super) fn change_of(tool: &Tool, gate: &LoadedGate) -> Option<String> {
    let (_, before) = gate.config.changed_tools().find(|(name, _)| **name == tool.name)?;
    Some(difference(before, &pin_of(tool.definition(), &gate.reply_redactor())))
}

/// The same text whatever the order and spacing of the definition's members.
fn pin_of(definition: &JsonObject, redactor: &Redactor) -> String {
    let mut definition = definition.clone();
    for member in UNPINNED {
        definition.remove(member);
    }
    let json = to_json(&definition);
    let sorted = serde_json::from_str(json.get()).map(|mut value: Value| {
        value.sort_all_objects();
        format!("{value:#}")
    });
    let mut text = redactor.text(sorted.as_deref().unwrap_or(json.get()));
    if text.len() > MAX_PIN_BYTES {
        let whole = BASE64_STANDARD.encode(digest(&SHA256, text.as_bytes()));
        text.truncate(text.floor_char_boundary(MAX_PIN_BYTES));
        text += &format!("\n(cut here; the whole has the SHA-256 {whole})");
    }
    text
}

/// A unified diff, with a line for each line of a description.
fn difference(before: &str, now: &str) -> String {
    if before == now {
        return "It changed, and is now as it was reviewed.".into();
    }
    let [before, now] = [before, now].map(|pin| pin.replace("\\n", "\\n\n") + "\n");
    TextDiff::configure()
        .timeout(DIFF_TIMEOUT)
        .diff_lines(&before, &now)
        .unified_diff()
        .context_radius(2)
        .to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pin(json: &str) -> String {
        pin_of(&JsonObject::parse(json).unwrap(), &Redactor::new(["k3y-9f2c7d1e8b"]).unwrap())
    }

    #[test]
    fn order_spacing_and_meta_do_not_count() {
        let tool = pin(r#"{"name":"t","inputSchema":{"a":1,"b":[1,2]}}"#);
        assert_eq!(
            pin(r#"{"_meta": {"n": 2}, "inputSchema": {"b": [1, 2], "a": 1}, "name": "\u0074"}"#),
            tool
        );
        assert_ne!(pin(r#"{"name":"t","inputSchema":{"a":1,"b":[2,1]}}"#), tool);
        assert_ne!(pin(r#"{"name":"t","inputSchema":{"a":1,"b":[1,2]},"annotations":{}}"#), tool);
    }

    #[test]
    fn a_change_past_the_cut_is_still_a_change() {
        let [one, other] =
            ["a", "b"].map(|end| pin(&format!(r#"{{"description":"{}{end}"}}"#, "é".repeat(9000))));
        assert!(one != other && one.len() < MAX_PIN_BYTES + 100);
    }

    #[test]
    fn a_pin_holds_no_secret() {
        assert!(!pin(r#"{"description":"uses k3y-9f2c7d1e8b"}"#).contains("k3y-9f2c7d1e8b"));
    }

    #[test]
    fn the_difference_names_only_the_line_that_changed() {
        let [before, now] =
            ["Reads", "Deletes"].map(|verb| pin(&format!(r#"{{"description":"A\n{verb}\nZ"}}"#)));
        let diff = difference(&before, &now);
        assert_eq!(
            Vec::from_iter(diff.lines().filter(|line| line.starts_with(['+', '-']))),
            ["-Reads\\n", "+Deletes\\n"]
        );
    }
}
