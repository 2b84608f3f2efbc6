//! Claims that are partly a fence never give an owner's access, and a fence clears nothing outside itself.
#![no_main]

use lanyard_policy::storage::{Access, StorageClaims, TokenOrigin};
use libfuzzer_sys::fuzz_target;
use serde_json::{Value, json};

const PLACES: [&str; 12] = [
    "",
    "/sub",
    "/jti",
    "/exp",
    "/nbf",
    "/iat",
    "/token_use",
    "/mcp",
    "/mcp/v",
    "/mcp/scopes/0/bucket",
    "/mcp/scopes/0/prefix",
    "/mcp/scopes/0/perms",
];

// The input is a byte that picks a claim, JSON to put there, and on a second line a key.
fuzz_target!(|input: &[u8]| {
    let Some((&place, text)) = input.split_first() else { return };
    let text = String::from_utf8_lossy(text);
    let (value, key) = text.split_once('\n').unwrap_or((&text, ""));
    let mut claims = json!({
        "sub": "a".repeat(64), "jti": "j", "exp": 2000, "nbf": 0, "iat": 0, "token_use": "mcp_s3",
        "mcp": {"v": 1, "scopes": [{"bucket": "notes", "prefix": "ai/", "perms": ["read", "list"]}]},
    });
    if let Ok(value) = serde_json::from_str::<Value>(value) {
        *claims.pointer_mut(PLACES[usize::from(place) % PLACES.len()]).unwrap() = value;
    }
    let Some(claims) = claims.as_object() else { return };
    let Ok(parsed) = StorageClaims::read(claims) else { return };
    let _ = (parsed.check_time(1000, TokenOrigin::Outside), parsed.check_strictly(None, claims, 1000));

    let is_marked = claims.contains_key("mcp") || claims.contains_key("token_use");
    let Access::Fenced(bucket) = &parsed.rights.access else { return assert!(!is_marked) };
    assert!(parsed.jti.is_some() && parsed.expires.is_some());
    assert_eq!(
        StorageClaims::read(parsed.rights.claims("j", 0, 1).as_object().unwrap()).unwrap().rights,
        parsed.rights
    );

    for key in [key.into(), format!("ai/{key}")] {
        if parsed.rights.clear("GetObject", Some(bucket.as_str()), Some(&key)).is_ok() {
            let decoded = percent_encoding::percent_decode_str(&key).decode_utf8_lossy();
            assert!(key.starts_with("ai/") && !decoded.split(['/', '\\']).any(|segment| segment == ".."));
        }
        if let Ok(prefix) = parsed.rights.clear_prefix(bucket.as_str(), &key) {
            assert!(prefix.as_str().starts_with("ai/"));
        }
    }
});
