//! The one place that says a rule as a sentence, for agents, the command line and the window.

use std::fmt;

use super::rule::{CallKind, Rule};

/// Such as "In edits at files, path and paths may only be /app/docs/**". It has no full stop, which could be taken
/// for part of a glob.
impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.calls {
            Some(CallKind::Read) => "In reads",
            Some(CallKind::Edit) => "In edits",
            None if self.gate.is_none() && self.tools.is_none() => "In any call",
            None => "In calls",
        })?;
        if let Some(tools) = &self.tools {
            write!(f, " {} {}", if self.calls.is_some() { "with" } else { "to" }, list(tools, "or"))?;
        }
        if let Some(gate) = &self.gate {
            write!(f, " at {gate}")?;
        }
        let is_every = self.arguments.iter().any(|name| name == "*");
        let names = if is_every { "every argument".into() } else { list(&self.arguments, "and") };
        match (&self.only, &self.never, &self.at_most) {
            (Some(globs), ..) if is_every => write!(f, ", {names} must be {}", list(globs, "or")),
            (Some(globs), ..) => write!(f, ", {names} may only be {}", list(globs, "or")),
            (_, Some(globs), _) if is_every => write!(f, ", no argument may be {}", list(globs, "or")),
            (_, Some(globs), _) => write!(f, ", {names} may never be {}", list(globs, "or")),
            (.., Some(limit)) => write!(f, ", {names} must be at most {limit}"),
            _ => Ok(()),
        }
    }
}

/// An entry with a space or a comma is quoted, so that it cannot be read as two.
fn list(entries: &[String], joiner: &str) -> String {
    let quoted =
        |entry: &String| if entry.contains([' ', ',']) { format!("\"{entry}\"") } else { entry.clone() };
    let entries: Vec<String> = entries.iter().map(quoted).collect();
    match entries.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {joiner} {last}", rest.join(", ")),
        _ => entries.concat(),
    }
}
