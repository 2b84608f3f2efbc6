//! Rewrites the links in a reply's headers.

use reqwest::header::{self, HeaderMap, HeaderValue};

/// Replaces each link in `Location`, `Content-Location` and `Link` for which `rewrite` gives another.
pub fn rewrite_links(headers: &mut HeaderMap, rewrite: impl Fn(&str) -> Option<String>) {
    let rewrite = |link: &str| rewrite(link).unwrap_or_else(|| link.into());
    for (name, value) in headers {
        let Ok(text) = str::from_utf8(value.as_bytes()) else { continue };
        let rewritten = match *name {
            header::LOCATION | header::CONTENT_LOCATION => rewrite(text),
            header::LINK => map_link_targets(text, rewrite),
            _ => continue,
        };
        if let Ok(rewritten) = HeaderValue::from_bytes(rewritten.as_bytes()) {
            *value = rewritten;
        }
    }
}

/// Replaces each `<target>` of a `Link` header. One inside a quoted parameter is only text.
fn map_link_targets(header: &str, map: impl Fn(&str) -> String) -> String {
    let (mut output, mut rest, mut is_quoted) = (String::new(), header.chars(), false);
    while let Some(c) = rest.next() {
        output.push(c);
        match c {
            '"' => is_quoted = !is_quoted,
            '\\' if is_quoted => output.extend(rest.next()),
            '<' if !is_quoted => {
                let Some((target, after)) = rest.as_str().split_once('>') else {
                    return output + rest.as_str();
                };
                output += &map(target);
                output.push('>');
                rest = after.chars();
            }
            _ => {}
        }
    }
    output
}
