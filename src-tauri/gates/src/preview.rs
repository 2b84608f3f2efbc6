//! Builds what a person is shown of a call that waits for their answer.
//!
//! Every header and argument that will be sent is shown, with secrets masked. A long value is cut by itself, so
//! that it cannot push another out of sight, and is marked. A request that is too large even then is refused.
//! The record of calls keeps arguments in the same form, but keeps what it can of such a request.

use std::collections::BTreeMap;

use axum::http::HeaderMap;
use lanyard_broker::Refusal;
use lanyard_broker::calls::RequestPreview;
use lanyard_mcp::{JsonObject, to_json};
use lanyard_policy::{Reason, check_json};
use serde_json::value::RawValue;

use crate::json;
use crate::redaction::Redactor;
use crate::tokens::CallerTokens;

const MAX_PREVIEW_BYTES: usize = 256 * 1024;
/// How much of each value is shown: the first of these with which the whole preview fits.
const VALUE_LIMITS: [usize; 3] = [32 * 1024, 4 * 1024, 256];
/// Clients parse the list of all waiting calls at once, and one that is nested too deeply would fail them all.
const MAX_DEPTH: usize = 64;
/// Of a request that is too large to keep value by value, the record has the start of this many top-level members.
const MEMBERS_KEPT: usize = 100;
const MEMBER_BYTES: usize = 1024;
/// How much of such a member is masked before it is cut. It is more than any secret or token, however that is spelt.
const MEMBER_BYTES_MASKED: usize = 512 * 1024;
const GATE_HEADER_VALUE: &str = "(set by the gate)";

/// Collects the parts of one preview.
pub(crate) struct PreviewBuilder<'a> {
    redactor: &'a Redactor,
    /// A request that is shown to a person has none left in it. One that was refused may.
    tokens: Option<&'a CallerTokens>,
    value_limit: usize,
    /// Only the top level of a request is split into values.
    is_coarse: bool,
    headers: BTreeMap<String, String>,
    /// JSON pointers to the values that are not shown whole.
    cut: Vec<String>,
    /// The size of all that has been shown so far.
    bytes: usize,
}

/// The preview would not fit, with values as long as they are now allowed to be.
pub(crate) struct TooLarge;

/// Where a JSON token stands in the array or object around it.
enum Position {
    Index(usize),
    /// `None` until the member's key has been read.
    Key(Option<String>),
}

/// Calls `describe`, which returns the preview's `arguments`, with ever shorter values until the preview fits.
pub(crate) fn build(
    redactor: &Redactor,
    describe: impl Fn(&mut PreviewBuilder<'_>) -> Result<Box<RawValue>, TooLarge>,
) -> Result<RequestPreview, Refusal> {
    let preview = VALUE_LIMITS
        .into_iter()
        .find_map(|limit| PreviewBuilder::new(redactor, None, limit).finish(&describe));
    let preview = preview.ok_or_else(too_large_to_show)?;
    // Masking can make two keys equal, and a person would then be shown only one of their values.
    check_json(preview.arguments.get())
        .map_err(|_| Refusal::invalid("two keys of the request look alike once secrets are masked"))?;
    Ok(preview)
}

/// The same for the record of calls, with the caller's tokens masked too. Of a read it keeps shorter values.
pub(crate) fn for_record(
    redactor: &Redactor,
    tokens: &CallerTokens,
    mutating: bool,
    describe: impl Fn(&mut PreviewBuilder<'_>) -> Result<Box<RawValue>, TooLarge>,
) -> Option<RequestPreview> {
    let builder = |limit| PreviewBuilder::new(redactor, Some(tokens), limit);
    let mut limits = VALUE_LIMITS.into_iter().skip(usize::from(!mutating));
    limits
        .find_map(|limit| builder(limit).finish(&describe))
        .or_else(|| PreviewBuilder { is_coarse: true, ..builder(MEMBER_BYTES) }.finish(&describe))
}

/// The refusal of a request that a person cannot be shown all of.
pub(crate) fn too_large_to_show() -> Refusal {
    Refusal::new(Reason::TooLarge, "the request is too large, or too deeply nested, to show to your person")
        .hint("Split it into smaller calls, or ask your person for an edit token")
}

impl<'a> PreviewBuilder<'a> {
    fn new(redactor: &'a Redactor, tokens: Option<&'a CallerTokens>, value_limit: usize) -> Self {
        Self {
            redactor,
            tokens,
            value_limit,
            is_coarse: false,
            headers: BTreeMap::new(),
            cut: Vec::new(),
            bytes: 0,
        }
    }

    fn finish(
        mut self,
        describe: impl Fn(&mut PreviewBuilder<'_>) -> Result<Box<RawValue>, TooLarge>,
    ) -> Option<RequestPreview> {
        let arguments = describe(&mut self).ok()?;
        Some(RequestPreview { arguments, headers: self.headers, cut: self.cut })
    }

    /// Shows the headers that will be sent. Of those in `from_gate`, which may hold keys, it shows only the names.
    pub(crate) fn headers(&mut self, from_caller: &HeaderMap, from_gate: &HeaderMap) -> Result<(), TooLarge> {
        for (name, value) in from_caller.iter().filter(|(name, _)| !from_gate.contains_key(*name)) {
            let name = self.redactor.text(name.as_str());
            let (value, is_cut) = self.shorten(&self.mask(value.as_bytes()));
            self.count(name.len() + value.len())?;
            if is_cut {
                self.mark_cut(format!("/headers/{}", escape(&name)))?;
            }
            self.headers.entry(name).and_modify(|all| *all += &format!(", {value}")).or_insert(value);
        }
        self.headers.extend(from_gate.keys().map(|name| (name.to_string(), GATE_HEADER_VALUE.into())));
        Ok(())
    }

    /// Shows `json`, which stands at `pointer`. Its numbers stay as they were written.
    pub(crate) fn json(&mut self, pointer: &str, json: &RawValue) -> Result<Box<RawValue>, TooLarge> {
        if self.is_coarse {
            return self.members(pointer, json);
        }
        let (mut shown, mut path) = (String::new(), Vec::new());
        for token in json::tokens(json) {
            let start = shown.len();
            match (token.string(), path.last_mut()) {
                // A key is never cut, because it says what its value means.
                (Some(key), Some(Position::Key(current @ None))) => {
                    let key = String::from_utf8_lossy(&self.mask(&key)).into_owned();
                    shown += to_json(&key).get();
                    *current = Some(key);
                }
                (Some(text), _) => {
                    let (text, is_cut) = self.shorten(&self.mask(&text));
                    if is_cut {
                        self.mark_cut(path.iter().fold(pointer.into(), Position::append))?;
                    }
                    shown += to_json(&text).get();
                }
                (None, _) if token.is_number() => {
                    let number = self.redactor.text(token.text);
                    shown += &if number == token.text { number } else { to_json(&number).to_string() };
                }
                (None, position) => {
                    match (token.text, position) {
                        (",", Some(Position::Index(index))) => *index += 1,
                        (",", Some(Position::Key(key))) => *key = None,
                        ("[", _) => path.push(Position::Index(0)),
                        ("{", _) => path.push(Position::Key(None)),
                        ("]" | "}", _) => drop(path.pop()),
                        _ => {}
                    }
                    shown += token.text;
                }
            }
            self.count(shown.len() - start)?;
            if path.len() > MAX_DEPTH {
                return Err(TooLarge);
            }
        }
        RawValue::from_string(shown).map_err(|_| TooLarge)
    }

    /// Shows `text`, which stands at `pointer`. If it has a `separator` between values, each is cut by itself.
    pub(crate) fn text(
        &mut self,
        pointer: &str,
        text: &[u8],
        separator: Option<&str>,
    ) -> Result<String, TooLarge> {
        let redacted = self.mask(text);
        let (mut shown, mut start) = (String::new(), 0);
        let separator_starts = separator
            .filter(|_| !self.is_coarse)
            .into_iter()
            .flat_map(|separator| memchr::memmem::find_iter(&redacted, separator));
        for end in separator_starts.chain([redacted.len()]) {
            let (value, is_cut) = self.shorten(redacted.get(start..end).unwrap_or_default());
            self.count(value.len())?;
            if is_cut {
                self.mark_cut(pointer.into())?;
            }
            shown += &value;
            start = end;
        }
        Ok(shown)
    }

    /// Shows the `start` of a value at `pointer`, the rest of which has not been read.
    pub(crate) fn unfinished_text(&mut self, pointer: &str, start: &[u8]) -> Result<String, TooLarge> {
        let redacted = self.mask(start);
        let shown = String::from_utf8_lossy(redacted.get(..self.value_limit).unwrap_or(&redacted));
        self.count(shown.len())?;
        self.mark_cut(pointer.into())?;
        Ok(format!("{shown}… [cut: more than {} bytes in all]", start.len().saturating_sub(1)))
    }

    /// Shows the first members of an object. One that is long becomes a string, with the start of its JSON text.
    fn members(&mut self, pointer: &str, json: &RawValue) -> Result<Box<RawValue>, TooLarge> {
        let Some(object) = JsonObject::parse(json.get()) else { return self.start_of(pointer, json) };
        let mut shown = JsonObject::default();
        for (key, value) in object.iter().take(MEMBERS_KEPT) {
            let (key, _) = self.shorten(&self.mask(key.as_bytes()));
            shown.set(&key, self.start_of(&format!("{pointer}/{}", escape(&key)), value)?);
        }
        if object.iter().count() > MEMBERS_KEPT {
            self.cut.push(pointer.into());
        }
        Ok(to_json(&shown))
    }

    fn start_of(&mut self, pointer: &str, json: &RawValue) -> Result<Box<RawValue>, TooLarge> {
        let text = json.get();
        if text.len() <= MEMBER_BYTES {
            let mut whole = Self::new(self.redactor, self.tokens, MEMBER_BYTES);
            if let Ok(shown) = whole.json(pointer, json) {
                return Ok(shown);
            }
        }
        let masked = self.mask(text.as_bytes().get(..MEMBER_BYTES_MASKED).unwrap_or(text.as_bytes()));
        self.cut.push(pointer.into());
        Ok(to_json(&format!(
            "{}… [cut: {} bytes in all]",
            String::from_utf8_lossy(masked.get(..MEMBER_BYTES).unwrap_or(&masked)),
            text.len()
        )))
    }

    fn mask(&self, bytes: &[u8]) -> Vec<u8> {
        let mut masked = self.redactor.bytes(bytes);
        self.tokens.iter().for_each(|tokens| tokens.mask(&mut masked));
        masked
    }

    /// Returns what is shown of `value`, and whether anything is missing from that. Masking comes first, so that a
    /// cut cannot leave half of a secret.
    fn shorten(&self, value: &[u8]) -> (String, bool) {
        let length = value.len();
        match str::from_utf8(value) {
            Ok(text) if length <= self.value_limit => (text.into(), false),
            Ok(text) => {
                let start = text.get(..text.floor_char_boundary(self.value_limit)).unwrap_or_default();
                (format!("{start}… [cut: {length} bytes in all]"), true)
            }
            Err(_) => {
                let start = String::from_utf8_lossy(value.get(..self.value_limit).unwrap_or(value));
                (format!("{start}… [cut: {length} bytes in all, not all of them text]"), true)
            }
        }
    }

    fn mark_cut(&mut self, pointer: String) -> Result<(), TooLarge> {
        if self.cut.last() != Some(&pointer) {
            self.count(pointer.len())?;
            self.cut.push(pointer);
        }
        Ok(())
    }

    fn count(&mut self, bytes: usize) -> Result<(), TooLarge> {
        self.bytes += bytes;
        if self.bytes > MAX_PREVIEW_BYTES { Err(TooLarge) } else { Ok(()) }
    }
}

impl Position {
    fn append(pointer: String, position: &Self) -> String {
        match position {
            Self::Index(index) => format!("{pointer}/{index}"),
            Self::Key(key) => format!("{pointer}/{}", escape(key.as_deref().unwrap_or_default())),
        }
    }
}

/// `key` as one step of a JSON pointer.
fn escape(key: &str) -> String {
    key.replace('~', "~0").replace('/', "~1")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::{Value, json};

    use super::*;

    const SECRET: &str = "sk-0123456789";

    fn preview(json: &str) -> Result<RequestPreview, Refusal> {
        let json = RawValue::from_string(json.into()).unwrap();
        build(&Redactor::new([SECRET]).unwrap(), |builder| builder.json("", &json))
    }

    /// Text that is now and then long enough to be cut.
    fn values() -> impl Strategy<Value = Value> {
        let text = prop_oneof![4 => 0..3_usize, 1 => 16_000..17_000_usize]
            .prop_map(|count| json!("é".repeat(count)));
        prop_oneof![text, Just(json!(1)), Just(Value::Null)].prop_recursive(3, 16, 4, |value| {
            prop_oneof![
                prop::collection::vec(value.clone(), 0..4).prop_map(Value::from),
                prop::collection::vec(("[a/~,]{0,2}", value), 0..4).prop_map(Value::from_iter),
            ]
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_preview_differs_from_its_request_exactly_where_it_says_that_it_is_cut(sent in values()) {
            let preview = preview(&format!("{sent:#}")).unwrap();
            let mut shown: Value = serde_json::from_str(preview.arguments.get()).unwrap();
            for pointer in &preview.cut {
                let (value, whole) = (shown.pointer_mut(pointer).unwrap(), sent.pointer(pointer).unwrap());
                let (start, _) = value.as_str().unwrap().split_once("… [cut: ").unwrap();
                prop_assert!(whole.as_str().unwrap().starts_with(start));
                *value = whole.clone();
            }
            prop_assert_eq!(shown, sent);
        }
    }

    #[test]
    fn numbers_are_shown_as_written_and_escapes_as_what_they_mean() {
        let shown = preview(r#"{"\u0061": [1.10, 123456789012345678901234567890, "\u002e\u002e"]}"#).unwrap();
        assert_eq!(shown.arguments.get(), r#"{"a":[1.10,123456789012345678901234567890,".."]}"#);
    }

    #[test]
    fn a_cut_leaves_no_part_of_a_secret() {
        let text = format!("{}{SECRET}", " ".repeat(VALUE_LIMITS[0] - 5));
        assert!(preview(&json!(text).to_string()).unwrap().arguments.get().contains(" *****… [cut: "));
    }

    #[test]
    fn many_long_values_are_cut_shorter() {
        let shown = preview(&json!(vec!["x".repeat(5000); 100]).to_string()).unwrap();
        assert_eq!(shown.cut.len(), 100);
    }

    #[test]
    fn what_cannot_all_be_shown_is_refused() {
        let nested = format!("{}{}", "[".repeat(MAX_DEPTH + 1), "]".repeat(MAX_DEPTH + 1));
        let long_key = json!({"k".repeat(MAX_PREVIEW_BYTES): 1}).to_string();
        for json in [json!(vec![1; MAX_PREVIEW_BYTES]).to_string(), long_key, nested] {
            assert_eq!(preview(&json).err().unwrap().reason, Reason::TooLarge);
        }
        let alike = json!({SECRET: 9999, "*".repeat(SECRET.len()): 1});
        assert_eq!(preview(&alike.to_string()).err().unwrap().reason, Reason::InvalidRequest);
    }
}
