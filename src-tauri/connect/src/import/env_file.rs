//! Reads `NAME=value` lines as dotenv libraries do, and knows where each value stands. No variable is expanded.

use std::collections::BTreeMap;
use std::ops::Range;

use lanyard_api::{Secret, Segment};

use super::keys::looks_random;
use crate::TextError;

const LINE_BREAKS: [char; 2] = ['\n', '\r'];
/// Leaves room for a number after it, in a secret's name and in the scope that names that.
const MAX_NAME_BYTES: usize = 128;
const NOT_AN_ASSIGNMENT: &str = "this is not NAME=value";

/// A `.env` file's variables and comments, in the order written.
#[derive(Debug, Default)]
pub struct EnvFile {
    /// A name can come more than once. The last one counts.
    pub variables: Vec<EnvVariable>,
    /// The line of each, and where its text stands.
    pub(crate) comments: Vec<(usize, Range<usize>)>,
}

/// One `NAME=value`.
#[derive(Debug)]
pub struct EnvVariable {
    /// The line that it starts on, counted from 1.
    pub line: usize,
    /// Without `export`.
    pub name: String,
    /// Without quotes, and with escapes decoded.
    pub value: Secret,
    /// Whether it has a `${NAME}` that some libraries would fill in.
    pub has_expansion: bool,
    /// Whether libraries differ on what the value is.
    pub(crate) is_ambiguous: bool,
    /// Where the value is written, inside any quotes.
    pub(crate) span: Range<usize>,
}

/// The values in a `.env` file, by name. A name may be any text.
pub fn parse_env_file(text: &str) -> Result<BTreeMap<String, Secret>, TextError> {
    Ok(read_lines(text)?.variables.into_iter().map(|variable| (variable.name, variable.value)).collect())
}

impl EnvFile {
    /// Each name is fit for a variable and for a secret, and is safe to show.
    pub fn parse(text: &str) -> Result<Self, TextError> {
        let file = read_lines(text)?;
        for EnvVariable { line, name, value, .. } in &file.variables {
            let is_padded_base64 = value.expose().trim_matches('=').is_empty()
                && name.len() >= 20
                && name.contains(char::is_lowercase)
                && looks_random(name);
            let problem = if is_padded_base64 {
                NOT_AN_ASSIGNMENT.into()
            } else if name.len() > MAX_NAME_BYTES || name.parse::<Segment>().is_err() {
                format!("a name is 1 to {MAX_NAME_BYTES} letters, digits, '_', '.' or '-'")
            } else {
                continue;
            };
            return Err(TextError { line: *line, problem });
        }
        Ok(file)
    }

    /// The variables that no later line sets again, by name.
    pub(crate) fn in_effect(&self) -> BTreeMap<&str, &EnvVariable> {
        self.variables.iter().map(|variable| (variable.name.as_str(), variable)).collect()
    }
}

/// A place in the text.
struct Cursor<'a> {
    rest: &'a str,
    offset: usize,
    line: usize,
}

impl<'a> Cursor<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at_checked(bytes).unwrap_or((self.rest, ""));
        self.line += taken.matches(LINE_BREAKS).count() - taken.matches("\r\n").count();
        (self.rest, self.offset) = (rest, self.offset + taken.len());
        taken
    }

    fn take_while(&mut self, is_taken: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !is_taken(c)).unwrap_or(self.rest.len()))
    }

    fn take_blanks(&mut self) -> &'a str {
        self.take_while(|c| c.is_whitespace() && !LINE_BREAKS.contains(&c))
    }

    fn rest_of_line(&self) -> &'a str {
        self.rest.split(LINE_BREAKS).next().unwrap_or_default()
    }
}

fn read_lines(text: &str) -> Result<EnvFile, TextError> {
    let (mut file, mut cursor) = (EnvFile::default(), Cursor { rest: text, offset: 0, line: 1 });
    loop {
        cursor.take_while(char::is_whitespace);
        let Cursor { rest, offset, line } = cursor;
        if rest.is_empty() {
            return Ok(file);
        } else if rest.starts_with('#') {
            cursor.take(cursor.rest_of_line().len());
            file.comments.push((line, offset..cursor.offset));
        } else {
            let variable = read_variable(&mut cursor);
            file.variables.push(variable.map_err(|problem| TextError { line, problem: problem.into() })?);
        }
    }
}

/// Leaves the cursor at the end of the line, or at a comment.
fn read_variable(cursor: &mut Cursor<'_>) -> Result<EnvVariable, &'static str> {
    let line = cursor.line;
    let (written, _) = cursor.rest_of_line().split_once('=').ok_or(NOT_AN_ASSIGNMENT)?;
    let exported = written.trim_end().strip_prefix("export").filter(|name| name.starts_with([' ', '\t']));
    let name = exported.unwrap_or(written).trim().into();
    cursor.take(written.len() + 1);
    let follows_a_blank = !cursor.take_blanks().is_empty();

    let Some(quote) = cursor.rest.chars().next().filter(|c| ['"', '\'', '`'].contains(c)) else {
        let (start, rest) = (cursor.offset, cursor.rest_of_line());
        let is_comment = |before: &&str| {
            if before.is_empty() { follows_a_blank } else { before.ends_with(char::is_whitespace) }
        };
        let before_comment = rest.match_indices('#').filter_map(|(at, _)| rest.get(..at)).find(is_comment);
        let value = cursor.take(before_comment.unwrap_or(rest).trim_end().len());
        return Ok(EnvVariable {
            line,
            name,
            value: value.into(),
            has_expansion: value.contains("${"),
            is_ambiguous: value.contains(['#', '$', '\\']) || value.starts_with(['“', '‘', '„']),
            span: start..cursor.offset,
        });
    };
    cursor.take(1);
    let start = cursor.offset;
    let written = cursor.take(closing_quote(cursor.rest, quote).ok_or("this quote is not closed")?);
    let span = start..cursor.offset;
    cursor.take(1);
    cursor.take_blanks();
    if !cursor.rest_of_line().is_empty() && !cursor.rest.starts_with('#') {
        return Err("text follows the closing quote; put the value in another kind of quotes");
    }
    let value = written.replace("\r\n", "\n").replace('\r', "\n");
    let is_double = quote == '"';
    Ok(EnvVariable {
        line,
        name,
        has_expansion: is_double && value.contains("${"),
        is_ambiguous: is_double && value.replace("\\n", "").contains(['$', '\\']),
        value: if is_double { unescape(&value) } else { value }.into(),
        span,
    })
}

/// Only double quotes have escapes.
fn closing_quote(text: &str, quote: char) -> Option<usize> {
    let mut chars = text.char_indices();
    loop {
        match chars.next()? {
            (at, c) if c == quote => return Some(at),
            (_, '\\') if quote == '"' => drop(chars.next()),
            _ => {}
        }
    }
}

fn unescape(written: &str) -> String {
    let (mut value, mut chars) = (String::new(), written.chars());
    while let Some(c) = chars.next() {
        match (c, if c == '\\' { chars.next() } else { None }) {
            (_, Some('n')) => value.push('\n'),
            (_, Some('r')) => value.push('\r'),
            (_, Some(escaped @ ('"' | '\\'))) => value.push(escaped),
            (c, other) => value.extend([c].into_iter().chain(other)),
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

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
    fn each_way_of_writing_a_value_gives_it_and_says_whether_libraries_agree() {
        for (text, value, is_ambiguous) in [
            ("export\tA=a b\t# note", "a b", false),
            ("A= # note", "", false),
            ("A=#fff", "#fff", true),
            ("A=`it's \"so\"`", "it's \"so\"", false),
            ("A=\"a # b \"#note", "a # b ", false),
            ("A='one\r\ntwo'\r\n", "one\ntwo", false),
            (r#"A="one\ntwo""#, "one\ntwo", false),
            (r#"A="a\\b\c\r""#, "a\\b\\c\r", true),
            ("A={\"a\": \"b\"}", "{\"a\": \"b\"}", false),
            ("A=pa$word", "pa$word", true),
            ("A='pa$word'", "pa$word", false),
            ("A=“word”", "“word”", true),
            ("A=old\rA=new", "new", false),
        ] {
            let file = EnvFile::parse(text).unwrap();
            let read = file.in_effect()["A"];
            assert_eq!((read.value.expose(), read.is_ambiguous), (value, is_ambiguous), "{text}");
        }
        assert_eq!(EnvFile::parse("export = 1").unwrap().variables[0].name, "export");
    }

    #[test]
    fn a_fault_names_its_line_and_quotes_nothing() {
        let faulty = [
            "hunter2",
            "B=\"hunter2\n",
            "B=\"hunter2\nC=\"other\"",
            "B='hun'ter2'",
            "B: hunter2=",
            "=hunter2",
            "hunter2hunter2Hunter2hunter2==",
        ];
        for (fault, line_break) in
            faulty.iter().flat_map(|fault| ["\n", "\r\n", "\r"].map(|end| (fault, end)))
        {
            let error =
                EnvFile::parse(&format!("A='one\ntwo'\n{fault}").replace('\n', line_break)).unwrap_err();
            assert_eq!(error.line, 3, "{fault}");
            assert!(!error.to_string().contains("hun"));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(5000) })]

        #[test]
        fn whatever_is_read_can_be_replaced_and_the_rest_reads_the_same(
            text in "((export )?[AB] ?=[ \t#=\"'`\\\\né\r\n]{0,6}[\r\n]{1,2}){0,4}",
        ) {
            let Ok(file) = EnvFile::parse(&text) else { return Ok(()) };
            let read = |file: &EnvFile| -> Vec<_> {
                file.variables.iter().map(|read| (read.name.clone(), read.value.expose().to_owned())).collect()
            };
            for (index, variable) in file.variables.iter().enumerate().filter(|(_, read)| !read.span.is_empty()) {
                let (mut changed, mut expected) = (text.clone(), read(&file));
                changed.replace_range(variable.span.clone(), "new");
                expected[index].1 = "new".into();
                prop_assert_eq!(read(&EnvFile::parse(&changed).unwrap()), expected);
            }
        }
    }
}
