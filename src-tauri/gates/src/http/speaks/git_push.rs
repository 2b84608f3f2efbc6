//! The commands that stand before the pack in a git push, and the report that refuses them. See gitprotocol-pack(5).

const FLUSH: &[u8] = b"0000";
const LENGTH_BYTES: usize = 4;
const MAX_PACKET_BYTES: usize = 65520;
/// The band that carries a report, where the client asked for several.
const DATA_BAND: u8 = 1;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(in crate::http) struct Push {
    /// Every ref that it would create, move or delete.
    pub(super) refs: Vec<String>,
    pub(super) deletes: Vec<String>,
    /// What was given to `git push --push-option`.
    pub(super) options: Vec<String>,
    capabilities: Vec<String>,
}

impl Push {
    /// None unless `body` starts with a whole list of plain commands. A signed push has them inside its certificate.
    pub(super) fn parse(mut body: &[u8]) -> Option<Self> {
        let mut push = Self::default();
        for line in lines_until_flush(&mut body)? {
            let (command, capabilities) = line.split_once('\0').unwrap_or((line, ""));
            push.capabilities.extend(capabilities.split_whitespace().map(String::from));
            match Vec::from_iter(command.splitn(4, ' ')).as_slice() {
                ["shallow", id] if is_object_id(id) => {}
                [old, new, name] if is_object_id(old) && is_object_id(new) && is_plain_ref(name) => {
                    push.refs.push((*name).into());
                    push.deletes.extend(new.bytes().all(|digit| digit == b'0').then(|| (*name).into()));
                }
                _ => return None,
            }
        }
        if push.asks_for("push-options") {
            push.options = lines_until_flush(&mut body)?.into_iter().map(String::from).collect();
        }
        Some(push)
    }

    /// A reply that rejects every ref, which git prints with its `reason`. None if the client takes no report.
    pub(in crate::http) fn rejection(&self, reason: &str) -> Option<Vec<u8>> {
        if !self.asks_for("report-status") && !self.asks_for("report-status-v2") {
            return None;
        }
        let reason = reason.replace(char::is_control, " ");
        let mut report = packet(b"unpack ok\n");
        for name in &self.refs {
            report.extend(packet(format!("ng {name} {reason:.1000}\n").as_bytes()));
        }
        report.extend(FLUSH);
        if !self.asks_for("side-band-64k") {
            return Some(report);
        }
        let chunks = report.chunks(MAX_PACKET_BYTES - LENGTH_BYTES - 1);
        Some(chunks.flat_map(|chunk| packet(&[&[DATA_BAND], chunk].concat())).chain(FLUSH.to_vec()).collect())
    }

    fn asks_for(&self, capability: &str) -> bool {
        self.capabilities.iter().any(|named| named == capability)
    }
}

/// Takes them, and the flush, off the start of `body`.
fn lines_until_flush<'a>(body: &mut &'a [u8]) -> Option<Vec<&'a str>> {
    let mut lines = Vec::new();
    loop {
        let digits = body.split_off(..LENGTH_BYTES)?;
        if digits == FLUSH {
            return Some(lines);
        }
        let length = usize::from(u16::from_be_bytes(hex::FromHex::from_hex(digits).ok()?));
        let line = str::from_utf8(body.split_off(..length.checked_sub(LENGTH_BYTES)?)?).ok()?;
        lines.push(line.strip_suffix('\n').unwrap_or(line));
    }
}

fn packet(data: &[u8]) -> Vec<u8> {
    [format!("{:04x}", data.len() + LENGTH_BYTES).as_bytes(), data].concat()
}

fn is_object_id(text: &str) -> bool {
    matches!(text.len(), 40 | 64) && text.bytes().all(|digit| digit.is_ascii_hexdigit())
}

/// A name that can mean no other ref. Git itself refuses the rest, but the server may not be git.
fn is_plain_ref(name: &str) -> bool {
    name.starts_with("refs/")
        && name.len() <= 4096
        && name.split('/').all(|part| !part.is_empty() && !part.starts_with('.') && !part.ends_with('.'))
        && !name.contains(|c: char| c.is_control() || " \\:~^".contains(c))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const SOME: &str = "1111111111111111111111111111111111111111";
    const NONE: &str = "0000000000000000000000000000000000000000";

    fn section(lines: &[String]) -> Vec<u8> {
        lines.iter().flat_map(|line| packet(line.as_bytes())).chain(FLUSH.to_vec()).collect()
    }

    #[test]
    fn a_command_that_could_hide_a_ref_is_not_understood() {
        for line in [
            "push-cert\0report-status".into(),
            format!("{SOME} {SOME} main"),
            format!("{SOME} {SOME} refs/heads/agent/../main"),
            format!("{SOME} {SOME} refs/heads//main"),
            format!("{SOME} {SOME} refs/heads/agent/x refs/heads/main"),
            format!("{SOME} {SOME} refs/heads/agent/x\n{SOME} {SOME} refs/heads/main"),
            format!("{SOME} 0 refs/heads/main"),
            String::new(),
        ] {
            assert_eq!(Push::parse(&section(std::slice::from_ref(&line))), None, "{line}");
        }
        for body in ["", "0001", "0002", "+005a0000", "ffff"] {
            assert_eq!(Push::parse(body.as_bytes()), None, "{body}");
        }
    }

    #[test]
    fn options_follow_the_commands() {
        let commands = [format!("shallow {SOME}"), format!("{NONE} {SOME} refs/heads/a\0 push-options")];
        let body = [section(&commands), section(&["ci.skip".into()])].concat();
        assert_eq!(Push::parse(&body).unwrap().options, ["ci.skip"]);
        assert_eq!(Push::parse(&section(&commands)), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_ref_is_found_and_a_list_that_is_cut_short_is_not_read(
            commands in prop::collection::vec(("refs/(heads|tags)/[a-zé]{1,8}", any::<bool>(), "(\0 a b)?\n?"), 0..6),
            pack in prop::collection::vec(any::<u8>(), 0..40),
            cut in any::<prop::sample::Index>(),
        ) {
            let line = |(name, deletes, end): &(String, bool, String)| {
                format!("{SOME} {} {name}{end}", if *deletes { NONE } else { SOME })
            };
            let list = section(&Vec::from_iter(commands.iter().map(line)));
            let push = Push::parse(&[list.clone(), pack].concat()).unwrap();
            prop_assert_eq!(push.refs, Vec::from_iter(commands.iter().map(|it| it.0.clone())));
            prop_assert_eq!(push.deletes, Vec::from_iter(commands.iter().filter(|it| it.1).map(|it| it.0.clone())));
            prop_assert_eq!(Push::parse(&list[..cut.index(list.len())]), None);
        }
    }
}
