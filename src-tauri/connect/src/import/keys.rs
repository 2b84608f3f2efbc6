//! Guesses whether a value in a server's entry is a key or a setting.
//!
//! Not everything can go to the vault: a gate redacts its secrets from replies, and redacting `true` or a folder's
//! name would ruin them. So a value stays readable only if it is clearly a setting.

use std::path::Path;

/// A name suggests a key if one of its words ends in one of these.
const KEY_WORDS: [&str; 17] = [
    "key",
    "keys",
    "token",
    "secret",
    "secrets",
    "password",
    "passwd",
    "passphrase",
    "pwd",
    "auth",
    "authorization",
    "credential",
    "credentials",
    "cookie",
    "bearer",
    "signature",
    "jwt",
];
/// These must match a whole word, since they are too short to look for inside others.
const SHORT_KEY_WORDS: [&str; 7] = ["pass", "pw", "pat", "pin", "sig", "dsn", "creds"];

/// Whether the value of a variable, a header or a query parameter is safe to leave readable.
pub fn is_setting(name: &str, value: &str) -> bool {
    if ["", "0", "1", "true", "false", "yes", "no", "on", "off", "none"].contains(&&*value.to_lowercase()) {
        return true;
    }
    if names_a_key(name) || holds_a_key(value) {
        return false;
    }
    is_path(value) || value.contains("://") || runs(value).all(is_ordinary)
}

/// The position of the first word of a command line that looks like a key.
pub(crate) fn key_in_command(command: &[String]) -> Option<usize> {
    let follows_flag = |at: usize, word: &str| {
        let flag = at.checked_sub(1).and_then(|at| command.get(at));
        flag.is_some_and(|flag| is_key_flag(flag, word))
    };
    command.iter().enumerate().position(|(at, word)| follows_flag(at, word) || holds_a_key(word))
}

/// Whether some run of letters and digits is too long and too mixed to be a word, or the whole is a UUID.
pub(crate) fn looks_random(text: &str) -> bool {
    let is_random = |run: &str| {
        let count = |is: fn(&u8) -> bool| run.bytes().filter(is).count();
        let (digits, capitals) = (count(u8::is_ascii_digit), count(u8::is_ascii_uppercase));
        let has_inner_digit =
            run.trim_end_matches(|c: char| c.is_ascii_digit()).contains(|c: char| c.is_ascii_digit());
        let is_mixed_case = capitals * 4 > run.len() && capitals + digits < run.len();
        run.len() >= 32 || (run.len() >= 12 && (digits > 2 || has_inner_digit && digits > 1 || is_mixed_case))
    };
    let lengths: Vec<_> = runs(text).map(str::len).collect();
    runs(text).any(is_random) || lengths.windows(5).any(|lengths| lengths == [8, 4, 4, 4, 12])
}

/// Whether a key shows anywhere in free text: a password in a URL, `name=value`, `Name: value`, `--flag value`.
fn holds_a_key(text: &str) -> bool {
    if is_path(text) && Path::new(text).exists() {
        return false;
    }
    let has_password = text.split("://").skip(1).any(|rest| {
        rest.split_once('@')
            .is_some_and(|(user, _)| user.contains(':') && !user.contains('/') && !is_variable(user))
    });
    let has_pair = text.split(['&', '?', ';', ',']).any(|part| {
        part.match_indices(['=', ':']).any(|(at, _)| {
            let (name, value) = part.split_at_checked(at).unwrap_or_default();
            let name = name.trim_end_matches(['"', ' ']).rsplit([' ', '"', '=', ':', '/']).next();
            let value = value.trim_start_matches(['=', ':', ' ', '"']);
            name.is_some_and(names_a_key) && !value.is_empty() && !is_path(value) && !is_variable(value)
        })
    });
    let words: Vec<_> = text.split_whitespace().collect();
    let has_flag = words.iter().zip(words.iter().skip(1)).any(|(flag, value)| is_key_flag(flag, value));
    // An image's digest is public.
    let public = text.split_once("@sha256:").map_or(text, |(image, _)| image);
    has_password || has_pair || has_flag || looks_random(public)
}

fn is_key_flag(flag: &str, value: &str) -> bool {
    let takes_a_key =
        flag.starts_with('-') && !flag.contains('=') && !flag.starts_with("--no-") && names_a_key(flag);
    takes_a_key && !value.starts_with('-') && !is_path(value) && !is_variable(value)
}

fn names_a_key(name: &str) -> bool {
    runs(&name.to_lowercase())
        .any(|word| SHORT_KEY_WORDS.contains(&word) || KEY_WORDS.iter().any(|ending| word.ends_with(ending)))
}

/// A word, a small number, or something as short as `4o`.
fn is_ordinary(run: &str) -> bool {
    let is_word = run.chars().all(char::is_alphabetic) && run.len() <= 16;
    is_word || run.len() <= 4 || (run.len() <= 8 && run.bytes().all(|byte| byte.is_ascii_digit()))
}

fn is_path(text: &str) -> bool {
    ["/", "~/", "./", "../"].iter().any(|start| text.starts_with(start)) || text.get(1..3) == Some(":\\")
}

/// Whether it ends in `${NAME}`, which is a placeholder for a key.
fn is_variable(text: &str) -> bool {
    text.contains("${") && text.ends_with('}')
}

fn runs(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|run| !run.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_plainly_a_setting_stays_readable() {
        let settings = [
            ("LOG_LEVEL", "debug"),
            ("AUTH_ENABLED", "true"),
            ("MAX_TOKENS", "4096"),
            ("AWS_REGION", "us-east-1"),
            ("MODEL", "gpt-4o"),
            ("MEMORY_FILE_PATH", "/home/user123/Größe/memory.json"),
            ("ROOT", r"C:\Users\user123"),
            ("API_URL", "https://api.example.com:8443/v1?page=2"),
            ("Accept", "application/json"),
        ];
        for (name, value) in settings {
            assert!(is_setting(name, value), "{name}");
        }
        let keys = [
            ("GITHUB_TOKEN", "word"),
            ("apiKey", "word"),
            ("PGPASSWORD", "/slash"),
            ("DB_PASS", "1234"),
            ("ANYTHING", "hunter2"),
            ("ANYTHING", "qwrtzpsdfghjklxcvbnm"),
            ("ANYTHING", "/JalrXUtnFEMI/K7MDENG/bPxRfiCY"),
            ("ANYTHING", "12345678-abcd-abcd-abcd-abcdefabcdef"),
            ("DATABASE_URL", "postgres://me:word@localhost/db"),
            ("DATABASE", "Server=db;Password=word"),
            ("HOOK", "https://example.com/services/T0A1B2C3D4E5F6G7"),
            ("ENDPOINT", "https://example.com/?api_key=word"),
            ("HEADERS", r#"{"Authorization": "Bearer word"}"#),
        ];
        for (name, value) in keys {
            assert!(!is_setting(name, value), "{value}");
        }
    }

    #[test]
    fn keys_are_found_in_command_lines() {
        let find = |line: &str| key_in_command(&line.split('|').map(String::from).collect::<Vec<_>>());
        for line in [
            "npx|-y|@upstash/context7-mcp@1.0.14",
            "npx|-y|@modelcontextprotocol/server-filesystem|/home/me/secrets",
            "docker|run|-i|-e|GITHUB_TOKEN|ghcr.io/x/y@sha256:0123456789abcdef0123456789abcdef",
            "uvx|server|--key-file|/etc/key.pem|--no-auth|stdio",
            "npx|mcp-remote|https://example.com/mcp|--header|Authorization: Bearer ${TOKEN}",
        ] {
            assert_eq!(find(line), None, "{line}");
        }
        for line in [
            "server|--api-key|word",
            "server|x|--token=word",
            "docker|-e|API_KEY=word",
            "server|x|postgres://me:word@localhost/db",
            "server|--header|Authorization: Bearer word",
            "server|x|sk-a1B2c3D4e5F6g7H8",
            "sh|-c|server --password word",
            r#"server|--config|{"apiKey":"word"}"#,
        ] {
            assert_eq!(find(line), Some(2), "{line}");
        }
    }
}
