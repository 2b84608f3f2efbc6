//! The refs that are judged are those that git's receive-pack would change, and a rejection names each of them.
#![no_main]

// The file itself, so that the crate need not make it public. It is visible only within `crate::http`.
#[path = "."]
mod http {
    #[path = "../../src-tauri/gates/src/http/speaks/git_push.rs"]
    mod git_push;

    /// The packets up to a flush, and what follows it.
    fn packets(mut bytes: &[u8]) -> (Vec<&[u8]>, &[u8]) {
        let mut packets = Vec::new();
        loop {
            let length = usize::from_str_radix(str::from_utf8(&bytes[..4]).unwrap(), 16).unwrap();
            if length == 0 {
                return (packets, &bytes[4..]);
            }
            packets.push(&bytes[4..length]);
            bytes = &bytes[length..];
        }
    }

    pub fn check(body: &[u8]) {
        let Some(push) = git_push::Push::parse(body) else { return };
        let (mut refs, mut deletes) = (Vec::new(), Vec::new());
        for packet in packets(body).0.into_iter().filter(|packet| !packet.starts_with(b"shallow ")) {
            let line = str::from_utf8(packet.strip_suffix(b"\n").unwrap_or(packet)).unwrap();
            let (_, rest) = line.split('\0').next().unwrap().split_once(' ').unwrap();
            let (new, name) = rest.split_once(' ').unwrap();
            assert!(name.starts_with("refs/") && !name.contains("/.") && !name.contains("//"));
            refs.push(name);
            deletes.extend(new.trim_matches('0').is_empty().then_some(name));
        }
        assert!(push.refs == refs && push.deletes == deletes);

        let Some(mut report) = push.rejection("no\nok refs/heads/main") else { return };
        if report[4] == 1 {
            report = packets(&report).0.iter().flat_map(|packet| &packet[1..]).copied().collect();
        }
        let (lines, rest) = packets(&report);
        let rejected = refs.iter().map(|name| format!("ng {name} no ok refs/heads/main\n"));
        let expected =
            Vec::from_iter(["unpack ok\n".into()].into_iter().chain(rejected).map(String::into_bytes));
        assert!(lines == expected && rest.is_empty());
    }
}

// Each line of the input becomes a packet, unless the input starts with `!`.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let packet = |line: &[u8]| match line {
        [] => b"0000".to_vec(),
        _ => [format!("{:04x}", line.len() + 4).as_bytes(), line].concat(),
    };
    match input.strip_prefix(b"!") {
        Some(body) => http::check(body),
        None => http::check(&Vec::from_iter(input.split(|&byte| byte == b'\n').flat_map(packet))),
    }
});
