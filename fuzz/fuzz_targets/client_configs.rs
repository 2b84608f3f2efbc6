//! A server that was added to a config can be removed again, and neither edit changes anything else.
#![no_main]

// The files themselves, so that the crate need not make them public.
#[allow(dead_code, unused_imports)]
#[path = "../../src-tauri/connect/src/syntax/mod.rs"]
mod syntax;
#[path = "../../src-tauri/connect/src/text.rs"]
mod text;

use libfuzzer_sys::fuzz_target;
use serde_json::{Value, json};

use crate::syntax::{Format, Syntax};

fuzz_target!(|bytes: &[u8]| {
    let Ok((text, encoding)) = text::decode(bytes) else { return };
    assert_eq!(encoding.encode(&text), bytes);

    let entry = json!({"command": "C:\\a \"b\"", "args": ["mcp", "é: #"]});
    for format in [Format::Json, Format::Toml, Format::Yaml, Format::YamlList] {
        let syntax = Syntax::new(format, &["mcp_servers"]);
        let Ok((servers, rest)) = syntax.split(&text) else { continue };
        let Ok(added) = syntax.put(&text, "new", entry.as_object().unwrap()) else { continue };
        if servers.contains_key("new") {
            continue;
        }
        let removed = syntax.remove(&added, "new").unwrap_or_else(|error| panic!("{format:?}: {error}"));
        assert_eq!(syntax.split(&removed).unwrap(), (servers, rest));
        // Comments too: every word is still there.
        let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| *word != "null");
        assert!(words.into_iter().all(|word| added.contains(word) && removed.contains(word)), "{format:?}");

        // A client that takes only strict JSON reads the same.
        if let (Format::Json, Ok(mut strict)) = (format, serde_json::from_str::<Value>(&text)) {
            strict["mcp_servers"]["new"] = entry.clone();
            assert_eq!(serde_json::from_str::<Value>(&added).unwrap(), strict);
            serde_json::from_str::<Value>(&removed).unwrap();
        }
    }
});
