//! Reads `NAME=value` lines, as editors read an `envFile`: nothing in a value is filled in.

use std::collections::BTreeMap;

use lanyard_api::Secret;

use crate::TextError;

/// The values in a `.env` file, by name. A value may be quoted, and then may span lines.
pub fn parse_env_file(text: &str) -> Result<BTreeMap<String, Secret>, TextError> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let (mut values, mut rest) = (BTreeMap::new(), text.trim_start());
    while !rest.is_empty() {
        let fault = |problem| TextError::at(&text, text.len() - rest.len(), problem);
        let (line, mut next) = rest.split_once('\n').unwrap_or((rest, ""));
        if !line.starts_with('#') {
            let (written, bare) = line.split_once('=').ok_or_else(|| fault("this is not NAME=value"))?;
            let name = written.strip_prefix("export ").unwrap_or(written).trim();
            let after = rest.get(line.len() - bare.trim_start().len()..).unwrap_or_default();
            let value = match bare.trim_start().chars().next() {
                Some(quote @ ('"' | '\'')) => {
                    let (value, tail) =
                        unquote(after, quote).ok_or_else(|| fault("this quote is not closed"))?;
                    next = tail.split_once('\n').map_or("", |(_, next)| next);
                    value
                }
                _ => bare.split(" #").next().unwrap_or_default().trim().into(),
            };
            values.insert(name.into(), value.into());
        }
        rest = next.trim_start();
    }
    Ok(values)
}

/// The quoted text that `text` starts with, and what follows it. Only double quotes have escapes.
fn unquote(text: &str, quote: char) -> Option<(String, &str)> {
    let (mut value, mut chars) = (String::new(), text.strip_prefix(quote)?.chars());
    loop {
        match chars.next()? {
            c if c == quote => return Some((value, chars.as_str())),
            '\\' if quote == '"' => match chars.next()? {
                'n' => value.push('\n'),
                '"' => value.push('"'),
                other => value.extend(['\\', other]),
            },
            c => value.push(c),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_read_as_people_write_them() {
        let text =
            "# Mine\r\nexport A = a#1 # note\r\n\r\nB='$A \\n'\nC=\"one\ntwo\\n\\\"\" # note\nD=\nE=é=";
        let values = parse_env_file(text).unwrap();
        let read: Vec<_> = values.iter().map(|(name, value)| (name.as_str(), value.expose())).collect();
        assert_eq!(read, [("A", "a#1"), ("B", "$A \\n"), ("C", "one\ntwo\n\""), ("D", ""), ("E", "é=")]);
    }

    #[test]
    fn a_fault_names_its_line() {
        for text in ["A=1\nkey", "A=1\nB=\"key\n"] {
            assert_eq!(parse_env_file(text).unwrap_err().line, 2);
        }
    }
}
