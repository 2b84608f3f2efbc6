//! The globs of one list, as they judge plain text, a path and an HTTP route.

use percent_encoding::percent_decode_str;

use super::globs::{Globs, Sense, escape_glob, is_path_glob};
use super::paths::PathGlobs;
use crate::route::MAX_DECODINGS;

pub(super) struct Patterns {
    pub text: Globs,
    pub paths: Option<PathGlobs>,
    sense: Sense,
    routes_as_sent: Globs,
    routes_as_served: Globs,
}

impl Patterns {
    pub(super) fn new(globs: &[String], sense: Sense) -> Result<Self, String> {
        let (paths, text): (Vec<&str>, Vec<&str>) =
            globs.iter().map(String::as_str).partition(|glob| is_path_glob(glob));
        // A path glob judges a route's path, whatever the method.
        let with_any_method = paths.iter().map(|glob| format!("* /{}", glob.trim_start_matches('/')));
        let routes: Vec<String> = text.iter().map(ToString::to_string).chain(with_any_method).collect();
        Ok(Self {
            text: Globs::new(&text, sense)?,
            paths: (!paths.is_empty()).then(|| PathGlobs::new(&paths, sense)).transpose()?,
            sense,
            routes_as_sent: Globs::new(&routes, sense)?,
            routes_as_served: Globs::new(routes.iter().map(|glob| tidy(&decode_glob(glob))), sense)?,
        })
    }

    /// An upstream may route by the path as it was sent, or decode and tidy it first. To be allowed, a route must
    /// match both ways, so `%2F` cannot hide a segment inside a `*`. To be forbidden, either will do.
    pub(super) fn matches_route(&self, route: &str) -> bool {
        let as_served = || self.routes_as_served.matches(&as_served(route));
        match self.sense {
            Sense::Allow => self.routes_as_sent.matches(route) && as_served(),
            Sense::Forbid => self.routes_as_sent.matches(route) || as_served(),
        }
    }
}

fn as_served(route: &str) -> String {
    let decoded = decode(route).replace('\\', "/");
    tidy(decoded.split(['?', '#']).next().unwrap_or_default())
}

fn decode(text: &str) -> String {
    let mut text = text.to_owned();
    for _ in 0..MAX_DECODINGS {
        if text.contains('%') {
            text = percent_decode_str(&text).decode_utf8_lossy().into();
        }
    }
    text
}

/// What is decoded stands for itself: `%2A` does not become a wildcard.
fn decode_glob(glob: &str) -> String {
    let is_plain = |c: char| c == '%' || c.is_ascii_alphanumeric();
    let decode_run = |run: &str| {
        let (plain, rest) = run.split_at(run.trim_end_matches(|c| !is_plain(c)).len());
        escape_glob(&decode(plain)) + rest
    };
    glob.split_inclusive(|c| !is_plain(c)).map(decode_run).collect()
}

/// Drops doubled and trailing slashes, and what Java servers drop: a segment's `;parameters`.
fn tidy(route: &str) -> String {
    let Some((method, path)) = route.split_once('/') else { return route.into() };
    let names =
        path.split('/').filter_map(|segment| segment.split(';').next()).filter(|name| !name.is_empty());
    format!("{method}/{}", Vec::from_iter(names).join("/"))
}
