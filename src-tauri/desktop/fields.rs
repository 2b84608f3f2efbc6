//! A call's arguments and headers as rows of text. The page gets no JSON, since JavaScript would round a large number.

use std::collections::BTreeMap;

use lanyard_api::{RecordedCall, WaitingRequest};
use lanyard_client::{RequestField, argument_fields, cut_has_header};
use serde::Serialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use ts_rs::TS;

/// What a call holds.
#[derive(Serialize, TS)]
pub(crate) struct CallFields {
    /// Every value in the arguments, in the order that they were sent.
    pub arguments: Vec<FieldView>,
    headers: Vec<FieldView>,
}

/// One value in a call's arguments, or one header.
#[derive(Serialize, TS)]
pub(crate) struct FieldView {
    /// Its path, such as `edits[0].text`.
    pub name: String,
    /// A string without its quotes, or else JSON as the agent wrote it.
    pub text: String,
    /// This is only its start.
    cut: bool,
}

impl CallFields {
    pub(crate) fn of_request(request: &WaitingRequest) -> Self {
        Self::new(&request.arguments, &request.headers, &request.cut)
    }

    /// `None` if its arguments were not kept.
    pub(crate) fn of_call(call: &RecordedCall) -> Option<Self> {
        Some(Self::new(call.arguments.as_deref()?, &call.headers, &call.cut))
    }

    fn new(arguments: &RawValue, headers: &BTreeMap<String, String>, cut: &[String]) -> Self {
        let argument =
            |RequestField { name, json, is_cut }| FieldView { name, text: as_text(&json), cut: is_cut };
        let header = |(name, text): (&String, &String)| FieldView {
            name: name.clone(),
            text: text.clone(),
            cut: cut_has_header(cut, name),
        };
        Self {
            arguments: argument_fields(arguments, headers, cut).into_iter().map(argument).collect(),
            headers: headers.iter().map(header).collect(),
        }
    }
}

/// A string keeps its quotes if it is blank, or would read as other JSON without them, as `"100"` would.
fn as_text(json: &str) -> String {
    let is_plain =
        |text: &String| !text.trim().is_empty() && serde_json::from_str::<IgnoredAny>(text).is_err();
    serde_json::from_str(json).ok().filter(is_plain).unwrap_or_else(|| json.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_loses_its_quotes_only_if_it_cannot_pass_for_another_value() {
        assert_eq!(as_text(r#""two\nlines""#), "two\nlines");
        for json in ["1.50", "1e999", "null", r#""100""#, r#""true""#, r#""""#, r#""[1]""#, r#""\"a\"""#] {
            assert_eq!(as_text(json), json);
        }
    }
}
