//! What a redactor masks, holds back and refuses.

use base64::prelude::{BASE64_STANDARD, Engine};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::spellings::in_json;
use super::*;

fn redact_json(secret: &str, json: &str) -> String {
    Redactor::new([secret])
        .unwrap()
        .json(&RawValue::from_string(json.into()).unwrap())
        .unwrap()
        .map_or_else(|| json.into(), |changed| changed.to_string())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn no_choice_of_json_escapes_hides_a_secret(secret in r#"[a-c"\\/é🎗]{1,12}"#, escaped in any::<[bool; 12]>()) {
        let spell = |(c, is_escaped): (char, bool)| in_json(&c.to_string(), if is_escaped { |_| true } else { |_| false }, false);
        let written: String = secret.chars().zip(escaped).map(spell).collect();
        let json = |text: &str| format!(r#"{{ "<{text}>": [1.10, 1e999, "<{text}>", "\u0021\ud83d"] }}"#);
        prop_assert_eq!(redact_json(&secret, &json(&written)), json(&"*".repeat(secret.len())));
    }

    #[test]
    fn any_chunking_redacts_what_a_naive_search_finds(
        secrets in prop::collection::vec("[ab]{1,6}", 1..4),
        chunks in prop::collection::vec("[abc]{0,7}", 0..12),
    ) {
        let text = chunks.concat();
        let mut expected = text.clone().into_bytes();
        for secret in &secrets {
            for start in (0..text.len()).filter(|&start| text.as_bytes()[start..].starts_with(secret.as_bytes())) {
                expected[start..start + secret.len()].fill(b'*');
            }
        }
        let mut redacting = Arc::new(Redactor::new(secrets.iter().map(String::as_str)).unwrap()).stream();
        let mut passed: Vec<u8> = chunks.iter().flat_map(|chunk| redacting.push(chunk.as_bytes())).collect();
        passed.extend(redacting.finish());
        prop_assert_eq!(passed, expected);
    }

    #[test]
    fn sharing_a_chunk_passes_on_what_copying_it_does(
        secrets in prop::collection::vec("[ab]{1,6}|[ab]{8,20}", 1..4),
        gaps in prop::collection::vec("[abc]{0,3}|c{20,90}", 0..12),
        size in 1_usize..120,
    ) {
        let pieces = gaps.iter().zip(secrets.iter().cycle()).flat_map(|(gap, secret)| [gap.as_str(), secret]);
        let redactor = Arc::new(Redactor::new(secrets.iter().map(String::as_str)).unwrap());
        let (mut sharing, mut copying) = (redactor.stream(), redactor.stream());
        for chunk in String::from_iter(pieces).as_bytes().chunks(size) {
            prop_assert_eq!(sharing.push_shared(&chunk.to_vec().into()).concat(), copying.push(chunk));
        }
        prop_assert_eq!(sharing.has_blanked(), copying.has_blanked());
        prop_assert_eq!(sharing.finish(), copying.finish());
    }

    #[test]
    fn base64_loses_the_secret_and_still_decodes(before in "[a-z]{0,5}", secret in "[!-~]{8,30}", after in "[a-z]{1,5}") {
        let encoded = BASE64_STANDARD.encode(format!("{before}{secret}{after}"));
        let decoded = BASE64_STANDARD.decode(Redactor::new([secret.as_str()]).unwrap().text(&encoded)).unwrap();
        prop_assert!(!String::from_utf8_lossy(&decoded).contains(&secret));
        prop_assert!(decoded.starts_with(before.as_bytes()) && decoded.ends_with(after.as_bytes()));
    }
}

#[test]
fn json_stays_valid_whatever_the_secret() {
    assert_eq!(redact_json("2345", "[123456, 7]"), r#"["1****6", 7]"#);
    assert_eq!(redact_json("true", r#"[true, "true"]"#), r#"[true, "****"]"#);
    assert_eq!(redact_json(r#"":[{""#, r#"{"a":[{"b":1}]}"#), r#"{"a":[{"b":1}]}"#);
    assert!(redact_json("key", r#""\ud83d\u006bey""#).ends_with("\u{fffd}***\""));
}

#[test]
fn a_union_masks_the_secrets_of_both_even_where_they_overlap() {
    let [old, new] = ["abcd", "cdef"].map(|secret| Arc::new(Redactor::new([secret]).unwrap()));
    assert_eq!(old.union(&new).text("<abcdef>"), "<******>");
}

#[test]
fn a_stream_is_held_back_only_where_a_secret_could_start() {
    let mut redacting = Arc::new(Redactor::new(["hunter2"]).unwrap()).stream();
    assert_eq!(redacting.push(b"data: 1"), b"data: 1");
    assert_eq!(redacting.push(b"the hunt"), b"the ");
    assert_eq!(redacting.push(b"s\n"), b"hunts\n");
}

#[test]
fn what_is_held_back_does_not_tell_a_right_guess_from_a_wrong_one() {
    let redactor = Arc::new(Redactor::new(["sk-live-0123456789"]).unwrap());
    let passed = |guess: &str| redactor.stream().push(guess.as_bytes());
    assert_eq!(passed("try sk-live-0"), b"try ");
    assert_eq!(passed("try sk-live-7"), b"try ");
}

const KEY: &str = "sk-9f2Kq7Lm0Zx4Vb8Rt1Yw";
const PEM: &str = "-----BEGIN PRIVATE KEY-----\nMC4CAQAwBQYDK2VwBCIEIJ7x0Qm2\n-----END PRIVATE KEY-----";

fn shared(secrets: &[&str]) -> Arc<Redactor> {
    Redactor::shared(secrets.iter().copied(), None).unwrap().into()
}

fn gate(shared: &Redactor, own: &[&str]) -> Arc<Redactor> {
    shared.with_own(own.iter().copied(), None).unwrap()
}

/// As an agent gets it.
fn read(redactor: &Redactor, text: &str) -> Box<RawValue> {
    redactor.json(&serde_json::value::to_raw_value(text).unwrap()).unwrap().unwrap()
}

#[test]
fn an_ordinary_word_is_masked_at_its_own_gate_alone() {
    let (vault, text) = (shared(&["postgres", KEY]), format!("image: postgres {KEY}"));
    let stars = "*".repeat(KEY.len());
    assert_eq!(gate(&vault, &[]).text(&text), format!("image: postgres {stars}"));
    assert_eq!(gate(&vault, &["postgres"]).text(&text), format!("image: ******** {stars}"));
}

#[test]
fn a_password_in_a_url_is_masked_by_the_same_rule() {
    let (weak, strong) = ("postgres://app:letmein@db/app", "postgres://app:x7Kp2vQ9mZ@db/app");
    let vault = shared(&[weak, strong]);
    assert_eq!(gate(&vault, &[]).text("letmein x7Kp2vQ9mZ app"), "letmein ********** app");
    assert_eq!(gate(&vault, &[weak]).text("letmein x7Kp2vQ9mZ app"), "******* ********** app");
}

#[test]
fn what_cannot_be_a_secret_is_not_held_back() {
    let account = r#"{"type":"service_account","private_key":"q8Zr1Lx5Nw2Jk7Tb"}"#;
    let redactor = shared(&[PEM, KEY, account, "https://hooks.example.com/q8Zr1Lx5Nw2Jk7Tb4Hc9"]);
    let events = [
        "data: |----|\n\n",
        "|----|",
        "|-------|------|",
        "-----BEGIN PRIVATE KEY----- is how it starts.",
        "sk-9 and more.",
        r#"{"type":"ping"}"#,
        "see https://example.com/page.",
    ];
    for event in events {
        assert_eq!(redactor.stream().push(event.as_bytes()), event.as_bytes(), "{event}");
    }
}

#[test]
fn a_secret_of_several_lines_is_masked_wherever_it_is_cut() {
    let redactor = shared(&[PEM]);
    for cut in 0..PEM.len() {
        let mut stream = redactor.stream();
        let (start, rest) = PEM.as_bytes().split_at(cut);
        assert_eq!([stream.push(start), stream.push(rest), stream.finish()].concat(), [b'*'; PEM.len()]);
    }
}

#[test]
fn only_a_mask_that_was_handed_out_is_kept_out() {
    let redactor = gate(&shared(&[KEY]), &[]);
    let is_refused =
        |stars| redactor.keep_masks_out_of(format!("a{}b", "*".repeat(stars)).as_bytes()).is_err();
    // This is for a person, who writes nothing back.
    redactor.text(KEY);
    assert!(!is_refused(KEY.len()));

    let seen = read(&redactor, &format!("key={KEY}\n"));
    assert!(redactor.keep_masks_out_of_json(&seen).is_err());
    assert_eq!([KEY.len() - 1, KEY.len(), KEY.len() + 1].map(is_refused), [false, true, false]);
    let escaped = RawValue::from_string(format!("\"{}\"", "\\u002a".repeat(KEY.len()))).unwrap();
    assert!(redactor.keep_masks_out_of_json(&escaped).is_err());
}

#[test]
fn a_mask_is_known_in_base64_and_beside_other_stars() {
    for text in [BASE64_STANDARD.encode(format!("key={KEY};")), format!("**{KEY}**"), KEY.repeat(2)] {
        let redactor = shared(&[KEY]);
        assert!(redactor.keep_masks_out_of_json(&read(&redactor, &text)).is_err(), "{text}");
    }
}

#[test]
fn a_keys_mask_is_kept_out_of_every_gate_and_a_words_out_of_its_own() {
    let vault = shared(&[KEY, "postgres"]);
    let (database, files) = (gate(&vault, &[KEY, "postgres"]), gate(&vault, &[]));
    let (key, word) = (read(&database, KEY), read(&database, "postgres"));
    assert!(files.keep_masks_out_of_json(&key).is_err());
    assert!(files.keep_masks_out_of_json(&word).is_ok());

    let emptied = Redactor::shared([], Some(&vault)).unwrap();
    let saved_again = emptied.with_own([], Some(&database)).unwrap();
    assert!([key, word].iter().all(|seen| saved_again.keep_masks_out_of_json(seen).is_err()));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn long_secrets_are_found_at_every_offset_and_in_any_chunks(
        secrets in prop::collection::vec("[ab]{4}[ab \n]{3,18}[ab]", 1..4),
        gaps in prop::collection::vec("[abc \n]{0,20}", 4),
        size in 1..40usize,
    ) {
        let text: String = gaps.iter().zip(secrets.iter().cycle()).map(|(gap, secret)| format!("{gap}{secret}")).collect();
        let mut expected = text.clone().into_bytes();
        for secret in &secrets {
            for start in (0..text.len()).filter(|&start| text.as_bytes()[start..].starts_with(secret.as_bytes())) {
                expected[start..start + secret.len()].fill(b'*');
            }
        }
        let mut stream = Arc::new(Redactor::new(secrets.iter().map(String::as_str)).unwrap()).stream();
        let mut passed: Vec<u8> = text.as_bytes().chunks(size).flat_map(|chunk| stream.push(chunk)).collect();
        passed.extend(stream.finish());
        prop_assert_eq!(passed, expected);
    }

    #[test]
    fn a_file_cannot_be_written_back_whether_it_was_read_or_is_sent_in_base64(
        (before, added, after) in ("[ -~]{0,9}", "[a-z]{0,3}", "[ -~]{0,9}"),
        secret in "[!-~]{8,30}",
        (is_read_encoded, is_sent_encoded) in any::<(bool, bool)>(),
        (out, back, line) in (1..60usize, 1..60usize, 8..77usize),
    ) {
        prop_assume!(!before.ends_with('*') && !after.starts_with('*'));
        let (redactor, file) = (gate(&shared(&[]), &[&secret]), format!("{before}{secret}{after}"));
        let reply = if is_read_encoded { BASE64_STANDARD.encode(file) } else { file };
        let mut stream = redactor.stream();
        let mut seen: Vec<u8> = reply.as_bytes().chunks(out).flat_map(|chunk| stream.push(chunk)).collect();
        seen.extend(stream.finish());
        let seen = if is_read_encoded { BASE64_STANDARD.decode(seen).unwrap() } else { seen };
        let edit = added + &String::from_utf8(seen).unwrap();
        prop_assert!(edit.contains(&"*".repeat(secret.len() - 2)));

        let wrapped = BASE64_STANDARD.encode(&edit).as_bytes().chunks(line).collect::<Vec<_>>().join(&b"\r\n"[..]);
        let sent = if is_sent_encoded { wrapped } else { edit.into() };
        let mut guard = redactor.mask_guard().unwrap();
        prop_assert!(sent.chunks(back).any(|chunk| guard.check(chunk).is_err()));
    }

    #[test]
    fn other_runs_of_stars_pass_in_base64(before in "[a-z]{0,40}", stars in 0..50usize, after in "[a-z]{0,40}") {
        let redactor = shared(&[KEY]);
        read(&redactor, KEY);
        let sent = BASE64_STANDARD.encode(format!("{before}{}{after}", "*".repeat(stars)));
        prop_assert_eq!(redactor.keep_masks_out_of(sent.as_bytes()).is_err(), stars == KEY.len());
    }

    #[test]
    fn a_mask_that_streamed_out_cannot_stream_back_in(before in "[a-z]{0,9}", out in 1..30usize, back in 1..30usize) {
        let (redactor, text) = (shared(&[KEY]), format!("{before}{KEY}."));
        let mut stream = redactor.stream();
        let seen: Vec<u8> = text.as_bytes().chunks(out).flat_map(|chunk| stream.push(chunk)).collect();
        let mut guard = redactor.mask_guard().unwrap();
        prop_assert!(seen.chunks(back).any(|chunk| guard.check(chunk).is_err()));
    }
}
