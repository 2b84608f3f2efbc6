//! Rules see in JSON and in a form all that serde_json and the `url` crate see.
#![no_main]

mod judge;

use std::sync::LazyLock;

use lanyard_policy::{Arguments, JsonError, Rules, Value, check_json};
use libfuzzer_sys::fuzz_target;
use serde_json::{Value as Json, json};

use crate::judge::{passes, rules};

static NEVER: LazyLock<Rules> =
    LazyLock::new(|| rules(json!({"arguments": ["*"], "never": ["bad"]})).unwrap());
static AT_MOST: LazyLock<Rules> =
    LazyLock::new(|| rules(json!({"arguments": ["n"], "at_most": 100})).unwrap());

/// Also notes whether an object has a key twice.
fn to_json(value: &Value, repeats: &mut bool) -> Json {
    match value {
        Value::Text(text) => json!(text),
        Value::Number(text) => serde_json::from_str(text).unwrap(),
        Value::Literal(text) => serde_json::from_str(text).unwrap(),
        Value::List(items) => items.iter().map(|item| to_json(item, repeats)).collect(),
        Value::Object(members) => {
            let object: Json = members.iter().map(|(key, value)| (key, to_json(value, repeats))).collect();
            *repeats |= object.as_object().unwrap().len() < members.len();
            object
        }
        Value::Field(_) | Value::Unreadable => panic!("valid JSON was not read"),
    }
}

fn holds_bad(json: &Json) -> bool {
    match json {
        Json::Array(items) => items.iter().any(holds_bad),
        Json::Object(members) => members.values().any(holds_bad),
        other => other == "bad",
    }
}

fuzz_target!(|text: &str| {
    if let Ok(json) = serde_json::from_str::<Json>(text) {
        let mut repeats = false;
        assert_eq!(to_json(&Value::from_json(text), &mut repeats), json);
        assert_eq!(matches!(check_json(text), Err(JsonError::DuplicateKey(_))), repeats);
        let arguments = Arguments::from_json(text);
        assert!(!(holds_bad(&json) && passes(&NEVER, &arguments)));
        assert!(!(json["n"].as_f64() > Some(100.001) && passes(&AT_MOST, &arguments)));
    }

    let mut arguments = Arguments::default();
    arguments.add_form(text);
    let (passes_never, passes_at_most) = (passes(&NEVER, &arguments), passes(&AT_MOST, &arguments));
    for (name, value) in url::form_urlencoded::parse(text.as_bytes()) {
        assert!(!(value == "bad" && passes_never));
        assert!(name != "n" || !passes_at_most || value.parse().is_ok_and(|number: f64| number <= 100.0));
    }
});
