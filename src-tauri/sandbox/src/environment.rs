//! The command's environment: a short list, and what was asked for.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use crate::{GIT_CONFIG, OWN_PROGRAM};

const PASSED_ON: [&str; 27] = [
    "PATH",
    "HOME",
    "USER",
    "LOGNAME",
    "SHELL",
    "TZ",
    "TERM",
    "TERM_PROGRAM",
    "COLORTERM",
    "NO_COLOR",
    "FORCE_COLOR",
    "CLICOLOR",
    "LANG",
    "LANGUAGE",
    // One by one, since ssh passes on any `LC_` variable, and people use that to carry other things.
    "LC_ALL",
    "LC_ADDRESS",
    "LC_COLLATE",
    "LC_CTYPE",
    "LC_IDENTIFICATION",
    "LC_MEASUREMENT",
    "LC_MESSAGES",
    "LC_MONETARY",
    "LC_NAME",
    "LC_NUMERIC",
    "LC_PAPER",
    "LC_TELEPHONE",
    "LC_TIME",
];
const DEFAULT_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

/// `changes` are what the run sets, or with no value withholds. They come last.
pub(crate) fn environment<'a>(
    outside: impl IntoIterator<Item = (OsString, OsString)>,
    named: &[String],
    changes: impl IntoIterator<Item = (&'a OsStr, Option<&'a OsStr>)>,
) -> BTreeMap<OsString, OsString> {
    let is_wanted =
        |name: &OsStr| PASSED_ON.into_iter().chain(named.iter().map(String::as_str)).any(|one| one == name);
    let mut inside = BTreeMap::from([("GIT_CONFIG_GLOBAL".into(), GIT_CONFIG.into())]);
    inside.extend(outside.into_iter().filter(|(name, _)| is_wanted(name)));
    let path: &mut OsString = inside.entry("PATH".into()).or_insert_with(|| DEFAULT_PATH.into());
    path.push(":");
    path.push(Path::new(OWN_PROGRAM).parent().unwrap_or(Path::new("/")));
    for (name, value) in changes {
        match value {
            Some(value) => inside.insert(name.into(), value.into()),
            None => inside.remove(name),
        };
    }
    inside
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const NAME: &str = "TERM|LANG|LC_KEY|SOME_API_KEY|LD_PRELOAD|term";

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(1000) })]

        #[test]
        fn a_value_gets_in_only_if_it_is_listed_or_named_and_not_withheld(
            name in NAME,
            named in prop::collection::vec(NAME, 0..3),
            withheld in prop::collection::vec(NAME, 0..3),
        ) {
            let changes = withheld.iter().map(|name| (OsStr::new(name), None));
            let inside = environment([(name.clone().into(), "from outside".into())], &named, changes);
            let is_wanted = name == "TERM" || name == "LANG" || named.contains(&name);
            prop_assert_eq!(inside.values().any(|value| value == "from outside"), is_wanted && !withheld.contains(&name));
        }
    }
}
