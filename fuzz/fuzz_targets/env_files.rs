//! A `.env` file reads the same however an editor saved it, and when each value is written again in double quotes.
#![no_main]

use lanyard_connect::{EnvFile, decode};
use libfuzzer_sys::fuzz_target;

/// Each variable's line, name and value, or the line of the fault.
fn read(bytes: &[u8]) -> Result<Vec<(usize, String, String)>, usize> {
    let file = EnvFile::parse(&decode(bytes).unwrap().0).map_err(|error| error.line)?;
    Ok(file.variables.into_iter().map(|it| (it.line, it.name, it.value.expose().into())).collect())
}

fuzz_target!(|text: &str| {
    if text.contains(['\0', '\r', '\u{feff}']) {
        return;
    }
    let found = read(text.as_bytes());
    let for_windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    assert_eq!(read(for_windows.as_bytes()), found);
    assert_eq!(read(&Vec::from_iter(for_windows.encode_utf16().flat_map(u16::to_le_bytes))), found);

    let variables = match found {
        Ok(variables) => variables,
        Err(line) => return assert!((1..=text.lines().count()).contains(&line)),
    };
    for (line, name, value) in &variables {
        assert!(text.lines().nth(line - 1).unwrap().contains(name));
        let quoted = value.replace('\\', "\\\\").replace('"', "\\\"").replace('\r', "\\r");
        let again = read(format!("{name}=\"{quoted}\"").as_bytes());
        assert_eq!(again, Ok(vec![(1, name.clone(), value.clone())]));
    }
    let longer = read(format!("{text}\nLAST=1").as_bytes()).unwrap();
    assert!(longer.starts_with(&variables) && longer.len() == variables.len() + 1);
});
