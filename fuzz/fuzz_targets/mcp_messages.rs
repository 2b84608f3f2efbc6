//! A relayed message is one line, and says to serde_json what Lanyard read in it. A header gives back its text.
#![no_main]

use lanyard_mcp::{Message, headers, without_bom};
use libfuzzer_sys::fuzz_target;
use serde_json::{Value, json};

fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    assert_eq!(headers::decode(&headers::encode(&text)).unwrap(), text);

    let Some(message) = Message::parse(bytes) else { return };
    let relayed = message.to_text();
    assert!(!relayed.contains(['\n', '\r']));
    assert_eq!(Message::parse(relayed.as_bytes()).unwrap().to_text(), relayed);

    let Ok(sent) = serde_json::from_slice::<Value>(without_bom(bytes)) else { return };
    let got: Value = serde_json::from_str(&relayed).unwrap();
    let same = |member: &str| {
        assert!(got[member] == sent[member] || sent[member].is_null() && got[member] == json!({}))
    };
    match message {
        Message::Request(request) => {
            assert_eq!(sent["method"], request.method);
            ["id", "method", "params"].into_iter().for_each(same);
        }
        Message::Notification(_) => {
            assert!(sent.get("id").is_none() && got.get("id").is_none());
            ["method", "params"].into_iter().for_each(same);
        }
        Message::Response(response) => {
            assert!(sent.get("method").is_none() && got.get("method").is_none());
            same(if response.outcome.is_ok() { "result" } else { "error" });
        }
    }
});
