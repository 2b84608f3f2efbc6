//! A scope is what was typed, and covering is transitive and never crosses a family.
#![no_main]

use lanyard_policy::{Gate, Mode, Scope, ScopeSet, covers, fits};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|text: &str| {
    let mut scopes = Vec::new();
    let gate: Gate = "g".parse().unwrap();
    for line in text.split('\n').take(6) {
        let parts: Vec<_> = line.split(':').collect();
        let is_valid = line.len() <= 256
            && parts.len() == 3
            && !parts.contains(&"")
            && !line.contains(|c: char| c.is_whitespace() || c.is_control());
        let scope = line.parse::<Scope>();
        match &scope {
            Ok(scope) if is_valid => assert_eq!(scope.parts(), *parts),
            // Only a gate's tool is ever spelt anew.
            Ok(scope) => assert!(scope.parts()[..2] == parts[..2] && parts[1].starts_with("gate/")),
            Err(_) => assert!(!is_valid),
        }
        scopes.extend(scope);

        // No tool's name can reach another gate or action.
        assert!(matches!(gate.call_scopes(line).edit.parts(), ["edit", "gate/g", _]));
    }
    for mode in [Mode::Production, Mode::Development] {
        for held in &scopes {
            for wanted in scopes.iter().filter(|wanted| covers(held, wanted, mode)) {
                assert_eq!(held.family(), wanted.family());
                assert!(
                    fits(&wanted.clone().into(), &ScopeSet::try_from(scopes.clone()).unwrap(), mode).is_ok()
                );
                for further in scopes.iter().filter(|further| covers(wanted, further, mode)) {
                    assert!(covers(held, further, mode));
                }
            }
        }
    }
});
