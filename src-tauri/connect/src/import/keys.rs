//! The one rule for whether a value is a key or a setting.
//!
//! Not everything can go to the vault: a gate redacts its secrets from replies, and redacting `true` or a folder's
//! name would ruin them. So a value stays readable if its name or its shape shows it to be a setting.

use std::path::Path;

/// A name suggests a key if one of its words ends in one of these.
const KEY_ENDINGS: &str = "key keys token secret secrets credential credentials cookie bearer signature jwt";
const PASSWORD_ENDINGS: &str = "password passwd passphrase pwd";
/// These must match a whole word, since they are too short to look for inside others.
const SHORT_KEY_WORDS: &str = "pass pw pat pin sig dsn creds";
/// `AUTH` holds a key, but `AUTH_USER` and `OAUTH_CLIENT_ID` do not.
const SIGN_IN_ENDINGS: &str = "auth authorization authentication session";
/// A `key` after one of these names something, as `JIRA_PROJECT_KEY` does.
const NAMING_KEYS: &str = "project space issue sort partition cache";
/// A name that ends in one of these says something about a key, and is not one: `TOKEN_URL`, `KEY_FILE`.
const DESCRIPTIONS: &str = "mode type method provider enabled required file path dir directory url uri endpoint \
                            ttl timeout expiry length limit budget count size scope scopes name env var algorithm format \
                            scheme issuer audience";
/// So does a name that starts with one of these: `MAX_OUTPUT_TOKEN`.
const DESCRIBING_STARTS: &str = "max min use";
/// A name that ends in one of these picks among a few short names, which may have digits: `auth0`, `HS256`.
const CHOICES: &str = "mode type method provider algorithm format scheme transport protocol tokenizer driver engine \
                       backend platform arch charset";
/// A name that ends in one of these is an identifier, however random it looks.
const IDENTIFIERS: &str = "id ids uuid guid arn commit rev revision ref sha digest branch tag version name names \
                           user users username email project projects org organization team tenant workspace \
                           account bucket region zone model profile database schema repo repos channel channels \
                           host hostname domain tools toolsets path dir directory folder models projects buckets \
                           regions hosts domains cluster namespace context index collection table dataset warehouse \
                           role subscription location deployment environment stage queue topic labels tags owner \
                           group board locale lang encoding python db server filter";
const SWITCHES: &str = "0 1 true false yes no on off none null enabled disabled auto";
const SIGN_IN_METHODS: &str =
    "basic bearer oauth oauth2 apikey api-key api_key token pat anonymous azcli env default";
/// How well-known issuers begin their keys. `eyJ` begins a JWT.
const KEY_PREFIXES: &str =
    "sk- sk_ rk_ ghp_ gho_ ghs_ ghu_ github_pat_ glpat- xoxb- xoxp- xapp- AKIA AIza eyJ";
pub(super) const SCHEMES: [&str; 3] = ["Bearer", "Basic", "Token"];
/// What stands before a commit or a digest.
const PINS: [&str; 7] = ["@", "#", "sha256:", "/commit/", "/archive/", "/tree/", "/blob/"];

/// What a name says of its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NameKind {
    Password,
    Key,
    /// Either a key, or a way of signing in.
    SignIn,
    Identifier,
    Other,
}

/// Whether the value of a variable, a header, a flag or a query parameter is safe to leave readable.
pub(crate) fn is_setting(name: &str, value: &str) -> bool {
    let value = value.trim();
    if value.is_empty() || is_in(SWITCHES, &value.to_lowercase()) {
        return true;
    }
    // `Basic` and `Token` also begin ordinary phrases.
    if value.strip_prefix("Bearer ").is_some_and(|key| !key.trim().contains(' ')) {
        return false;
    }
    let is_key_file = is_path(value) && value.matches(['/', '\\']).count() > 1;
    let last_word = words(name).pop().unwrap_or_default();
    match NameKind::of(name) {
        _ if last_word == "header" && is_header_name(value) => true,
        NameKind::Other if is_in(CHOICES, &last_word) && is_identifier(value) => !holds_a_key(value),
        NameKind::Password => false,
        NameKind::Key => is_key_file && !holds_a_key(value),
        NameKind::SignIn => {
            (is_key_file || value.starts_with("http")) && !holds_a_key(value)
                || is_in(SIGN_IN_METHODS, &value.to_lowercase())
        }
        NameKind::Identifier if is_identifier(value) => !shows_a_key(value),
        NameKind::Identifier | NameKind::Other => {
            !holds_a_key(value)
                && (is_path(value) || is_address_or_list(value) || runs(&unpinned(value)).all(is_ordinary))
        }
    }
}

/// A variable's or header's value as its scheme, which may be empty, and its key. None for a setting.
///
/// The scheme stays outside the secret, so that a gate redacts the bare key from replies.
pub(crate) fn split_key<'a>(name: &str, value: &'a str) -> Option<(&'a str, &'a str)> {
    let is_scheme =
        |word| SCHEMES.contains(&word) || name.eq_ignore_ascii_case("authorization") && is_setting("", word);
    match value.split_once(' ') {
        _ if is_setting(name, value) => None,
        Some((scheme, key)) if is_scheme(scheme) && !key.trim().is_empty() => {
            value.split_at_checked(value.len() - key.trim_start().len())
        }
        _ => Some(("", value)),
    }
}

impl NameKind {
    pub(super) fn of(name: &str) -> Self {
        let words = words(name);
        let any_ends =
            |endings: &str| words.iter().any(|word| endings.split(' ').any(|end| word.ends_with(end)));
        let (before, last) = match words.as_slice() {
            [.., before, last] => (before.as_str(), last.as_str()),
            [last] => ("", last.as_str()),
            [] => ("", ""),
        };
        let is_described = is_in(DESCRIPTIONS, last)
            || words.first().is_some_and(|first| is_in(DESCRIBING_STARTS, first))
                && !any_ends(PASSWORD_ENDINGS)
            || last.starts_with("key") && is_in(NAMING_KEYS, before);
        let is_key = any_ends(KEY_ENDINGS) || words.iter().any(|word| is_in(SHORT_KEY_WORDS, word));
        match () {
            () if (is_key || any_ends(PASSWORD_ENDINGS)) && is_described => Self::Other,
            () if any_ends(PASSWORD_ENDINGS) => Self::Password,
            () if is_key || (before, last) == ("session", "id") => Self::Key,
            () if is_in(IDENTIFIERS, last) => Self::Identifier,
            () if any_ends(SIGN_IN_ENDINGS) && !is_described => Self::SignIn,
            () => Self::Other,
        }
    }

    pub(super) fn suggests_a_key(self) -> bool {
        matches!(self, Self::Password | Self::Key | Self::SignIn)
    }
}

/// Whether a key shows anywhere in free text, or some of it is too random to be anything else.
pub(super) fn holds_a_key(text: &str) -> bool {
    !(is_path(text) && Path::new(text).exists()) && (shows_a_key(text) || looks_random(&unpinned(text)))
}

/// Whether some run of letters and digits is too long and too mixed to be a word, or the whole is a UUID.
pub(crate) fn looks_random(text: &str) -> bool {
    let is_random = |run: &str| {
        let count = |is: fn(&u8) -> bool| run.bytes().filter(is).count();
        let (digits, capitals) = (count(u8::is_ascii_digit), count(u8::is_ascii_uppercase));
        let has_inner_digit =
            run.trim_end_matches(|c: char| c.is_ascii_digit()).contains(|c: char| c.is_ascii_digit());
        let is_mixed_case = capitals * 4 > run.len() && capitals + digits < run.len();
        let is_mixed = digits > 2 || has_inner_digit && digits > 1 || is_mixed_case;
        !is_number(run) && !is_camel_case(run) && (run.len() >= 32 || run.len() >= 12 && is_mixed)
    };
    // Keys are ASCII, and a sentence in another script may have no spaces.
    let ascii_runs = || text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|run| !run.is_empty());
    let lengths: Vec<_> = ascii_runs().map(str::len).collect();
    ascii_runs().any(is_random) || lengths.windows(5).any(|lengths| lengths == [8, 4, 4, 4, 12])
}

/// Whether it ends in `${NAME}`, which stands for a key. `${NAME:-default}` can hold one of its own.
pub(super) fn is_variable(text: &str) -> bool {
    text.contains("${") && text.ends_with('}') && !text.contains(":-")
}

pub(super) fn is_flag(word: &str) -> bool {
    word.starts_with('-') && !word.contains(['=', ' ']) && !word.starts_with("--no-")
}

/// Whether text has a well-known kind of key, a password in a URL, or a key named by `name=`, `Name:` or `--flag`.
fn shows_a_key(text: &str) -> bool {
    let has_prefix =
        |word: &str| word.len() >= 20 && KEY_PREFIXES.split(' ').any(|start| word.starts_with(start));
    let has_password = text.split("://").skip(1).any(|rest| {
        rest.split_once('@')
            .is_some_and(|(user, _)| user.contains(':') && !user.contains('/') && !is_variable(user))
    });
    let is_key = |name: &str, value: &str| {
        let is_harmless = [SWITCHES, SIGN_IN_METHODS].iter().any(|list| is_in(list, &value.to_lowercase()));
        NameKind::of(name).suggests_a_key()
            && !value.is_empty()
            && !is_harmless
            && !is_path(value)
            && !is_variable(value)
    };
    let has_pair = text.split(['&', '?', ';', ',']).any(|part| {
        part.match_indices(['=', ':']).any(|(at, _)| {
            let (name, value) = part.split_at_checked(at).unwrap_or_default();
            let name = name.trim_end_matches(['"', ' ']).rsplit([' ', '"', '=', ':', '/']).next();
            is_key(name.unwrap_or_default(), value.trim_start_matches(['=', ':', ' ', '"']))
        })
    });
    let words: Vec<_> = text.split_whitespace().collect();
    let mut pairs = words.iter().zip(words.iter().skip(1));
    let has_flag = pairs.any(|(flag, value)| is_flag(flag) && !value.starts_with('-') && is_key(flag, value));
    words.into_iter().any(has_prefix) || has_password || has_pair || has_flag || text.contains("PRIVATE KEY-")
}

/// `text` without the commits and digests that pin a version, which are public.
fn unpinned(text: &str) -> String {
    let is_pinned = |run: &&str| {
        let is_digest = (7..=64).contains(&run.len()) && run.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_digest && PINS.iter().any(|pin| text.contains(&format!("{pin}{run}")))
    };
    runs(text)
        .filter(is_pinned)
        .fold(text.into(), |rest: String, run| rest.replace(run, ""))
        .replace("sha256:", "")
}

/// Anything but a URL, `user:password`, or a run so long that it must be encoded data.
fn is_identifier(text: &str) -> bool {
    (!text.contains(':') || text.starts_with("arn:"))
        && runs(text).all(|run| !run.is_ascii() || run.len() <= 64)
}

/// Such as `X-API-Key`, which says where a key goes.
fn is_header_name(text: &str) -> bool {
    let lower = text.to_lowercase();
    let is_word = |word: &str| word.len() <= 12 && word.bytes().all(|byte| byte.is_ascii_lowercase());
    is_in("authorization api-key private-token", &lower)
        || lower.starts_with("x-") && lower.split('-').all(is_word) && !holds_a_key(text)
}

/// A URL, an email address, a host with its port, or a list of short ids.
fn is_address_or_list(text: &str) -> bool {
    let is_name =
        |name: &str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "._-+".contains(c));
    let is_host = |host: &str| {
        is_name(host)
            && host
                .rsplit_once('.')
                .is_some_and(|(_, last)| last.len() > 1 && last.bytes().all(|byte| byte.is_ascii_lowercase()))
    };
    text.contains("://")
        || text.split_once('@').is_some_and(|(user, host)| is_name(user) && is_host(host))
        || text.split_once(':').is_some_and(|(host, port)| is_host(host) && port.parse::<u16>().is_ok())
        || text.contains(',') && text.split(',').all(|item| is_name(item.trim()))
}

/// A word in any script, a number, or something as short as `4o`.
fn is_ordinary(run: &str) -> bool {
    let is_word = run.len() <= 16 && run.bytes().all(|byte| byte.is_ascii_alphabetic());
    let is_other_script = !run.is_ascii() && !run.contains(|c: char| c.is_ascii_digit());
    is_word || is_other_script || run.chars().count() <= 4 || is_number(run) || is_camel_case(run)
}

/// Up to the length of a 64-bit id.
fn is_number(run: &str) -> bool {
    run.len() <= 20 && run.bytes().all(|byte| byte.is_ascii_digit())
}

/// Like `listPullRequestReviews`. A random mix of cases has short words, or words with no vowel.
fn is_camel_case(run: &str) -> bool {
    let words = camel_words(run);
    let is_word = |word: &&str| {
        let is_letters = word.bytes().skip(1).all(|byte| byte.is_ascii_lowercase());
        (2..=16).contains(&word.len())
            && is_letters
            && word.to_lowercase().contains(['a', 'e', 'i', 'o', 'u', 'y'])
    };
    words.len() > 1 && run.len() >= words.len() * 4 && words.iter().all(is_word)
}

/// The words of a name, in small letters.
fn words(name: &str) -> Vec<String> {
    runs(name).flat_map(camel_words).map(str::to_lowercase).collect()
}

/// Splits before each capital that follows a small letter.
fn camel_words(run: &str) -> Vec<&str> {
    let pairs = run.char_indices().skip(1).zip(run.chars());
    let starts =
        pairs.filter(|((_, c), before)| c.is_uppercase() && before.is_lowercase()).map(|((at, _), _)| at);
    let mut from = 0;
    starts.chain([run.len()]).filter_map(|to| run.get(std::mem::replace(&mut from, to)..to)).collect()
}

fn is_path(text: &str) -> bool {
    ["/", "~/", "./", "../"].iter().any(|start| text.starts_with(start)) || text.get(1..3) == Some(":\\")
}

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

fn runs(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|run| !run.is_empty())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const COMMIT: &str = "3f786850e387550fdab836ed7e6dc881de23001b";
    const UUID: &str = "12345678-abcd-abcd-abcd-abcdefabcdef";

    #[test]
    fn a_setting_stays_readable_in_any_script_or_shape() {
        let settings = [
            ("LOG_LEVEL", "debug"),
            ("PLAN", "Basic tier"),
            ("MAX_OUTPUT_TOKEN", "8000"),
            ("MYSQL_DB", "shop2024"),
            ("SENDER", "user123@example.com"),
            ("PROXY", "proxy01.corp:8080"),
            ("POST_IN", "C1234567890, D0987654321"),
            ("KUBE_NAMESPACE", "staging2"),
            ("UV_PYTHON", "python3.12"),
            ("AUTH_ENABLED", "true"),
            ("AUTH", "none"),
            ("AUTH_MODE", "interactive"),
            ("AUTH_MODE", "oauth2"),
            ("AUTH_PROVIDER", "auth0"),
            ("JWT_ALGORITHM", "HS256"),
            ("JWT_ISSUER", "https://login.example.com"),
            ("KEY_TYPE", "ed25519"),
            ("TOKENIZER", "cl100k_base"),
            ("DB_DRIVER", "sqlite3"),
            ("API_KEY_HEADER", "X-API-Key"),
            ("--auth-header", "Authorization"),
            ("--auth", "oauth"),
            ("GIT_AUTHOR_NAME", "Zoë Müller"),
            ("MAX_TOKENS", "4096"),
            ("AWS_REGION", "us-east-1"),
            ("MODEL", "claude-sonnet-4-20250514"),
            ("AZURE_TENANT_ID", UUID),
            ("OAUTH_CLIENT_ID", UUID),
            ("SLACK_CHANNEL_IDS", "C01234567AB,C07654321CD"),
            ("GUILD", "123456789012345678"),
            ("JIRA_PROJECT_KEY", "OPS"),
            ("GIT_COMMIT", COMMIT),
            ("SOURCE", &format!("git+https://example.com/a/b@{COMMIT}")),
            ("ENABLED", "listPullRequestReviews,getIssueComments"),
            ("GREETING", "これは日本語で書かれた長い設定の値です"),
            ("GREETING", "Достопримечательности"),
            ("GREETING", "नमस्ते दुनिया"),
            ("GOOGLE_APPLICATION_CREDENTIALS", "/home/me/account.json"),
            ("TOKEN_URL", "https://example.com/oauth/token"),
            ("MEMORY_FILE_PATH", "/home/user123/Größe/memory.json"),
            ("ROOT", r"C:\Users\user123"),
            ("API_URL", "https://api.example.com:8443/v1?page=2&auth=none"),
            ("", "/v1beta1"),
            ("Accept", "application/json"),
        ];
        for (name, value) in settings {
            assert!(is_setting(name, value), "{name}={value}");
        }
    }

    #[test]
    fn a_key_is_found_by_its_name_or_its_shape() {
        let keys = [
            ("GITHUB_TOKEN", "word"),
            ("GITHUB_TOKEN_ORG", "word"),
            ("apiKey", "word"),
            ("PGPASSWORD", "/a/slash"),
            ("PASSWORD", "пароль"),
            ("DB_PASS", "1234"),
            ("AUTH", "me:word"),
            ("AUTH_HEADER", "Bearer word"),
            ("API_KEY_HEADER", "X-API-Key: word"),
            ("API_KEY_HEADER", "my-secret-key"),
            ("API_KEY_BACKEND", "word"),
            ("AUTH_MODE", "me:hunter2"),
            ("AUTH_PROVIDER", "a1B2c3D4e5F6g7H8"),
            ("X-Upstream", "Bearer word"),
            ("X-Upstream", "Basic dXNlcjpwYXNzd29yZA=="),
            ("USER", "me:hunter2"),
            ("ANYTHING", "me:hunter2@example.com"),
            ("ANYTHING", "P@ssw0rd.1"),
            ("POOL", "a1B2c3D4e5F6g7H8,h8G7f6E5d4C3b2A1"),
            ("USE_TOKEN", "a1B2c3D4e5F6g7H8"),
            ("MAX_PASSWORD", "word"),
            ("VAULT_SECRET_ID", UUID),
            ("SESSION_ID", UUID),
            ("PROJECT", "sk-proj-aaaaaaaaaaaaaaaaaaaaaaaa"),
            ("PROJECT_KEY", COMMIT),
            ("SERVICE_ACCOUNT", r#"{"private_key": "word"}"#),
            ("ANYTHING", "hunter2"),
            ("ANYTHING", COMMIT),
            ("ANYTHING", "qwrtzpsdfghjklxcvbnm"),
            ("ANYTHING", "/JalrXUtnFEMI/K7MDENG/bPxRfiCY"),
            ("ANYTHING", UUID),
            ("DATABASE_URL", "postgres://me:word@localhost/db"),
            ("DATABASE", "Server=db;Password=word"),
            ("HOOK", "https://example.com/services/T0A1B2C3D4E5F6G7"),
            ("ENDPOINT", "https://example.com/?api_key=word"),
            ("HEADERS", r#"{"Authorization": "Bearer word"}"#),
        ];
        for (name, value) in keys {
            assert!(!is_setting(name, value), "{name}={value}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn a_random_key_is_never_a_setting_under_a_name_that_says_nothing(key in "[A-Za-z0-9]{24,48}|[0-9a-f]{32,64}") {
            prop_assert!(!is_setting("VALUE", &key));
        }
    }
}
