//! Plans for files on disk. `tests/cli/test_env_files.py` applies them to a broker.

use lanyard_api::Secret;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn import(bytes: impl AsRef<[u8]>, stored: &[&str], choices: &EnvChoices) -> Result<EnvImport, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    EnvImport::read(file.path(), &stored.iter().map(ToString::to_string).collect(), choices)
}

fn plain(text: &str) -> EnvImport {
    import(text, &[], &EnvChoices::default()).unwrap()
}

fn keys(import: &EnvImport) -> Vec<(&str, &str)> {
    import.keys.iter().map(|key| (key.secret.as_str(), key.value.expose())).collect()
}

fn rewritten(import: &EnvImport) -> &str {
    str::from_utf8(&import.rewritten).unwrap()
}

fn choices(releasable: &[&str], skip: &[&str]) -> EnvChoices {
    let names = |names: &[&str]| names.iter().map(ToString::to_string).collect();
    EnvChoices { releasable: names(releasable), skip: names(skip) }
}

#[test]
fn only_the_keys_change_in_any_encoding() {
    let file = |[token, pem, auth]: [&str; 3]| {
        format!(
            "\u{feff}# Zoë's\r\nexport API_TOKEN = {token}  # live\r\nPORT=80\n\nPEM_KEY='{pem}'\r\n\
             AUTH=\"Bearer {auth}\"\r\nOLD_KEY={{{{secret:old}}}}\r\nSAME_KEY=${{API_TOKEN}}\r\nNO_KEY="
        )
    };
    let before = file(["k1", "one\r\ntwo", "k3"]);
    let after = file(["{{secret:API_TOKEN}}", "{{secret:PEM_KEY}}", "{{secret:AUTH}}"]);
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for (before, after) in
        [(utf16(&before), utf16(&after)), (before.into_bytes(), after.clone().into_bytes())]
    {
        let import = import(before, &[], &EnvChoices::default()).unwrap();
        assert_eq!(keys(&import), [("API_TOKEN", "k1"), ("PEM_KEY", "one\ntwo"), ("AUTH", "k3")]);
        assert_eq!(import.rewritten, after);
    }
    assert_eq!(keys(&plain(&after)), []);
}

#[test]
fn a_taken_name_is_never_used_and_a_line_that_is_overridden_loses_its_key_too() {
    let text = "A_KEY=old\nA_KEY=new\nA_KEY=new\nB_KEY=b\nB_KEY-2=c\n";
    let import = import(text, &["B_KEY"], &EnvChoices::default()).unwrap();
    assert_eq!(keys(&import), [("A_KEY-2", "old"), ("A_KEY", "new"), ("B_KEY-3", "b"), ("B_KEY-2", "c")]);
    let taken: Vec<_> = import.plan.lines.iter().map(|line| line.is_name_taken).collect();
    assert_eq!(taken, [false, false, false, true, false]);
    assert!(
        rewritten(&import)
            .starts_with("A_KEY={{secret:A_KEY-2}}\nA_KEY={{secret:A_KEY}}\nA_KEY={{secret:A_KEY}}\n")
    );
}

#[test]
fn only_keys_that_no_program_could_get_are_warned_of() {
    let text = "A_KEY=a\nB_KEY=b\nC_KEY=c\nPORT=80";
    let some = import(text, &[], &choices(&["A_KEY"], &["C_KEY"])).unwrap();
    assert!(some.plan.rewrite_warnings[0].contains("copy of B_KEY. "));
    assert!(rewritten(&some).ends_with("\nC_KEY=c\nPORT=80"));
    let all = import(text, &[], &choices(&["A_KEY", "B_KEY", "C_KEY"], &[])).unwrap();
    assert_eq!(all.plan.rewrite_warnings, [""; 0]);

    for wrong in [choices(&["hunter2"], &[]), choices(&["PORT"], &[]), choices(&["A_KEY"], &["A_KEY"])] {
        let error = import(text, &[], &wrong).err().unwrap().to_string();
        assert!(error.ends_with("A_KEY, B_KEY, C_KEY") && !error.contains("hunter2"), "{error}");
    }
}

#[test]
fn a_key_in_a_comment_and_one_that_libraries_read_differently_are_named() {
    let text = "# The token is from https://example.com/a1B2c3D4e5F6g7H8\n# PORT=80\n# A_KEY=old\n\
                A_KEY=a#b\nB_KEY='a#b' # was a1B2c3D4e5F6g7H8\n# C_KEY=";
    let warnings = plain(text).plan.warnings;
    let lines: Vec<_> = warnings.iter().map(|warning| warning.split_once(':').unwrap().0).collect();
    assert_eq!(lines, ["Line 4", "Lines 3, 5"]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(500) })]

    #[test]
    fn the_new_file_with_its_keys_filled_in_gives_what_the_old_one_gave(
        text in "((export )?[AB](_KEY)? ?= ?(k[0-9#=é]{9}|'(Bearer )?k[0-9 \r\n\"]{9}'|\"k([0-9 \n']|\\\\[n\"]){9}\"|on|)( # a)?(\n|\r\n)){0,6}",
    ) {
        let import = plain(&text);
        let fill = |value: &Secret| {
            let fill_one = |value: String, (name, key)| value.replace(&lanyard_api::secret_reference(name), key);
            keys(&import).into_iter().fold(value.expose().to_owned(), fill_one)
        };
        let values = |text| -> Vec<_> {
            let variables = crate::EnvFile::parse(text).unwrap().variables;
            variables.into_iter().map(|variable| (fill(&variable.value), variable.name)).collect()
        };
        prop_assert_eq!(values(rewritten(&import)), values(&text));
        prop_assert!(plain(rewritten(&import)).keys.is_empty());
    }
}
