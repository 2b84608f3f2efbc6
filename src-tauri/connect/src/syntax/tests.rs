//! Edits in many layouts of JSON, TOML and YAML, which must all come back to the byte.

use serde_json::json;

use super::*;
use crate::undo::UndoPatch;

fn servers_in(format: Format) -> Syntax {
    Syntax::new(format, &[if format == Format::Toml { "mcp_servers" } else { "servers" }])
}

fn entry() -> ServerEntry {
    json!({"command": "C:\\Größe\\lanyard \"x\"", "args": ["mcp"]}).as_object().unwrap().clone()
}

/// `template` with each `~` replaced by each of `gaps`, in every combination.
fn layouts(template: &str, gaps: &[&str]) -> Vec<String> {
    let Some((head, rest)) = template.split_once('~') else { return vec![template.into()] };
    let rests = layouts(rest, gaps);
    gaps.iter().flat_map(|gap| rests.iter().map(move |rest| format!("{head}{gap}{rest}"))).collect()
}

fn assert_comes_back(format: Format, original: &str) {
    let syntax = servers_in(format);
    let attempt = || {
        let one = syntax.put(original, "one", &entry())?;
        let undo = UndoPatch::between(&syntax.remove(&one, "one")?, Some(original));
        let both = syntax.put(&one, "two", &entry())?;
        let mut kept = both.chars();
        let lasting = original.replace("servers: {}", "").replace("servers: []", "");
        assert!(lasting.chars().all(|c| kept.any(|other| other == c)), "{original:?} became {both:?}");
        for [first, second] in [["one", "two"], ["two", "one"]] {
            let stripped = syntax.remove(&syntax.remove(&both, first)?, second)?;
            assert_eq!(undo.apply(stripped).as_deref(), Some(original), "by way of {both:?}");
        }
        Ok::<_, TextError>(())
    };
    assert_eq!(attempt(), Ok(()), "{original:?}");
}

#[test]
fn json_in_any_layout_comes_back_to_the_byte() {
    let gaps = ["", " ", "\r\n\t", " // é, } \n", "/* , */"];
    for template in [
        "~",
        "~{~}~",
        r#"{~"a":1~}"#,
        r#"{~"a":1~,~}"#,
        r#"{~"servers":{~}~}"#,
        r#"{~"servers":{~"a":{}~}~}"#,
        r#"{"servers":{~"a":{}~,~},"z":[]}"#,
    ] {
        layouts(template, &gaps).iter().for_each(|original| assert_comes_back(Format::Json, original));
    }
}

#[test]
fn the_undo_patch_holds_no_other_member() {
    let gaps = ["", " ", "\n\n  ", "/* note */"];
    for template in [r#"{~"a":"sk-1",~"b":2~}"#, r#"{"servers":{~"a":{"key":"sk-1"},~"b":{}~}}"#] {
        for original in layouts(template, &gaps) {
            let stripped = servers_in(Format::Json)
                .remove(&servers_in(Format::Json).put(&original, "one", &entry()).unwrap(), "one")
                .unwrap();
            let patch = serde_json::to_string(&UndoPatch::between(&stripped, Some(&original))).unwrap();
            assert!(!patch.contains("sk-1"), "{original:?} gave {patch}");
            assert_comes_back(Format::Json, &original);
        }
    }
}

#[test]
fn toml_in_any_layout_comes_back_to_the_byte() {
    let gaps = ["\n", "\r\n", " # é\n\n", "\n\n\n  "];
    for template in [
        "",
        "~",
        "# note",
        "a = 1~b = '''\n[x]\n'''",
        "mcp_servers.a.command = 'x'~",
        "[mcp_servers]~a = { command = 'x' }~",
        "[mcp_servers.a]~command = 'x'~[other]~[mcp_servers.a.env]~",
    ] {
        layouts(template, &gaps).iter().for_each(|original| assert_comes_back(Format::Toml, original));
    }
}

#[test]
fn any_member_can_be_removed_or_replaced_and_the_comments_stay() {
    let gaps = ["", "\n", " // note\n", "/* note */"];
    for original in layouts(r#"{"servers":{~"a":{}~,~"b":{}~}}"#, &gaps) {
        for name in ["a", "b"] {
            for edited in [
                servers_in(Format::Json).remove(&original, name),
                servers_in(Format::Json).put(&original, name, &entry()),
            ] {
                let notes = edited.map(|text| text.matches("note").count());
                assert_eq!(notes, Ok(original.matches("note").count()), "{name} in {original:?}");
            }
        }
    }
}

#[test]
fn a_toml_entry_is_replaced_however_it_was_written() {
    for original in [
        "[mcp_servers.a]\ncommand = 'old'\nargs = [\n 'old',\n]\n[other]\nx = 1\n[mcp_servers.a.env]\nK = 'old'",
        "[mcp_servers.a.env]\nK = 'old'\n\n[mcp_servers.a]\ncommand = 'old' # old\n",
        "[mcp_servers]\na = { command = 'old' }\nb = { command = 'x' }\n",
        "[mcp_servers]\na.command = 'old'\nb.command = 'x'\na.env.K = 'old'",
        "mcp_servers.a.command = 'old'\nmodel = 'x'\n",
    ] {
        let edited = servers_in(Format::Toml).put(original, "a", &entry());
        assert!(edited.as_ref().is_ok_and(|text| !text.contains("old")), "{original:?} gave {edited:?}");
    }
}

#[test]
fn an_edit_that_would_change_more_is_refused() {
    let original = "[mcp_servers.a]\ncommand = 'x'\n[[mcp_servers.a.hooks]]\nrun = 'y'\n";
    assert!(servers_in(Format::Toml).remove(original, "a").is_err());
}

#[test]
fn yaml_in_any_layout_comes_back_to_the_byte() {
    let gaps = ["\n", " # é\n\n", "\n# note\n"];
    for (format, template) in [
        (Format::Yaml, ""),
        (Format::Yaml, "model: x"),
        (Format::Yaml, "---~a: &a 1~b: *a~"),
        (Format::Yaml, "servers:~z: 1~"),
        (Format::Yaml, "servers: {}~z: 1~"),
        (Format::Yaml, "servers:~    a:~        args:~        - sk-1~z: |\n  servers:\n"),
        (Format::YamlList, "name: x~servers: []~"),
        (Format::YamlList, "servers:~- name: a~  args:~  - sk-1~- uses: b/c~z: 1"),
        (Format::YamlList, "servers:~  -~    name: a~"),
    ] {
        for original in layouts(template, &gaps) {
            assert_comes_back(format, &original);
            assert_comes_back(format, &original.replace('\n', "\r\n"));
            assert_comes_back(format, &original.replacen('\n', "\r\n", 1));
            let syntax = servers_in(format);
            let stripped = syntax.remove(&syntax.put(&original, "one", &entry()).unwrap(), "one").unwrap();
            let patch = serde_json::to_string(&UndoPatch::between(&stripped, Some(&original))).unwrap();
            assert!(!patch.contains("sk-1"), "{original:?} gave {patch}");
        }
    }
}

#[test]
fn a_yaml_entry_is_replaced_and_its_neighbours_stay() {
    let original = "servers:\n  a:\n    cmd: old\n    args:\n    - old\n\n  # Mine\n  no: {cmd: 007}\nz: 1\n";
    let entry = json!({"cmd": "new", "on": true}).as_object().unwrap().clone();
    let expected = "servers:\n  a:\n    cmd: \"new\"\n    \"on\": true\n\n  # Mine\n  no: {cmd: 007}\nz: 1\n";
    assert_eq!(servers_in(Format::Yaml).put(original, "a", &entry).as_deref(), Ok(expected));
    assert_eq!(servers_in(Format::Yaml).split(original).unwrap().0["no"], json!({"cmd": "007"}));
}

#[test]
fn yaml_that_cannot_be_edited_safely_is_refused() {
    let deep = format!("a: {}", "[".repeat(100_000));
    for original in [
        "servers: {a: {cmd: x}}\n",
        "servers:\n  a: &shared {cmd: x}\nz: *shared\n",
        "servers:\n  a: {}\n  a: {}\n",
        "servers: [a]\n",
        "a: 1\n---\nb: 2\n",
        "a: 'open\n",
        &deep,
    ] {
        assert!(servers_in(Format::Yaml).put(original, "a", &entry()).is_err(), "{original:.60?}");
    }
}

#[test]
fn a_nested_list_is_edited_and_the_top_one_is_not() {
    let original = r#"{"servers": {"a": 1}, "projects": {"/p": {"servers": {"a": 2}}}}"#;
    let edited = Syntax::new(Format::Json, &["projects", "/p", "servers"]).remove(original, "a");
    assert_eq!(edited.as_deref(), Ok(r#"{"servers": {"a": 1}, "projects": {"/p": {"servers": {}}}}"#));
}
