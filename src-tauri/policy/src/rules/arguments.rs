//! A call's arguments, whichever transport it came by, and how a rule's name finds values in them.

use super::findings::Fault;
use super::form;
use super::globs::fold_case;
use super::value::Value;

/// The argument that an HTTP gate fills in: the method, a space and the path.
pub const ROUTE_ARGUMENT: &str = "route";

/// What a call's rules are checked against.
#[derive(Clone, Debug, Default)]
pub struct Arguments {
    /// Apart from `members`, so that a caller's own field cannot pose as it.
    pub(super) route: Option<Route>,
    /// A name occurs as often as the call has it.
    members: Vec<(String, Value)>,
    /// A JSON body that is no object, such as a list of them.
    unnamed: Vec<Value>,
    /// Why there may be arguments besides these.
    gap: Option<Fault>,
    size: usize,
    /// The working folder of the client, which its own server may share. It is one more place where `never` looks.
    pub client_folder: Option<std::path::PathBuf>,
    /// The roots that the client has given its server. `never` looks in these too.
    pub client_roots: Vec<std::path::PathBuf>,
}

#[derive(Clone, Debug)]
pub(super) struct Route {
    pub text: String,
    pub may_override_method: bool,
}

/// What one of a rule's names stands for in a call.
#[derive(Default)]
pub(super) struct Found<'a> {
    /// None of them is a list.
    pub values: Vec<Occurrence<'a>>,
    /// The name was there with a value, spelt exactly.
    pub is_there: bool,
    /// The name goes into the members of a list, and one of them lacks it.
    pub is_missing_in_a_member: bool,
}

pub(super) struct Occurrence<'a> {
    /// What a refusal calls it.
    pub name: &'a str,
    /// The innermost key above it.
    pub key: &'a str,
    pub value: &'a Value,
}

impl Arguments {
    /// The members of a JSON object.
    pub fn from_json(json: &str) -> Self {
        let mut arguments = Self::default();
        arguments.add_json(json);
        arguments
    }

    /// Stands for arguments that were not given. They fail every rule.
    pub fn not_given() -> Self {
        Self { gap: Some(Fault::NoArguments), ..Self::default() }
    }

    /// Sets `route`. `path` is as it was sent, without the query.
    pub fn set_route(&mut self, method: &str, path: &str, may_override_method: bool) {
        self.size += path.len();
        self.route = Some(Route { text: format!("{method} {path}"), may_override_method });
    }

    /// Adds one argument, beside any of the same name.
    pub fn add(&mut self, name: &str, value: Value) {
        let mut inside = Vec::new();
        flatten(&value, "", "", true, &mut inside);
        let size = |found: &Occurrence<'_>| match found.value {
            Value::Text(text) | Value::Field(text) | Value::Number(text) => text.len() + 8,
            _ => 8,
        };
        self.size += inside.iter().map(size).sum::<usize>();
        self.members.push((name.into(), value));
    }

    /// Adds the members of a JSON object, or of each object in a JSON list.
    pub fn add_json(&mut self, json: &str) {
        self.size += json.len();
        match Value::from_json(json) {
            Value::Object(members) => self.members.extend(members),
            Value::Unreadable => self.add_unreadable(),
            other => self.unnamed.push(other),
        }
    }

    /// Adds the fields of a query or a URL-encoded form.
    pub fn add_form(&mut self, form: &str) {
        self.add_fields(form, false);
    }

    /// Adds what a server would find in JSON that it read as a form, as in `{"a":"&path=/etc&"}`.
    pub fn add_json_as_form(&mut self, json: &str) {
        self.add_fields(json, true);
    }

    /// Notes that the call has a part that cannot be read. It could hold any argument but `route`.
    pub fn add_unreadable(&mut self) {
        self.gap = Some(Fault::Unreadable);
    }

    /// Whether there is an argument called `name`.
    pub fn has(&self, name: &str) -> bool {
        self.members.iter().any(|(key, _)| key == name)
    }

    /// Removes every argument called `name`.
    pub fn remove(&mut self, name: &str) {
        self.members.retain(|(key, _)| key != name);
    }

    /// About how many bytes they have.
    pub fn size(&self) -> usize {
        self.size
    }

    pub(super) fn members(&self) -> &[(String, Value)] {
        &self.members
    }

    fn add_fields(&mut self, form: &str, skips_bare_names: bool) {
        self.size += form.len();
        match form::fields(form, skips_bare_names) {
            Some(fields) => self.members.extend(fields),
            None => self.add_unreadable(),
        }
    }

    /// The values that `name` stands for, besides the route. With `into_objects`, an object gives all that is in it.
    pub(super) fn find<'a>(&'a self, name: &'a str, into_objects: bool) -> Result<Found<'a>, Fault> {
        self.gap.map_or(Ok(()), Err)?;
        if name == "*" {
            return self.all();
        }
        let mut search = Search { name, into_objects, found: Found::default() };
        let mut is_there = search.in_members(&self.members, name)?;
        for value in &self.unnamed {
            is_there |= search.in_value(value, name)?;
        }
        Ok(Found { is_there, ..search.found })
    }

    fn all(&self) -> Result<Found<'_>, Fault> {
        let mut names: Vec<_> = self.members.iter().map(|(name, _)| (fold_case(name), name)).collect();
        names.sort_unstable();
        if names.iter().zip(names.iter().skip(1)).any(|(one, next)| one.0 == next.0 && one.1 != next.1) {
            return Err(Fault::SecondSpelling);
        }
        let mut values = Vec::new();
        let named = self.members.iter().map(|(name, value)| (name.as_str(), value));
        for (name, value) in named.chain(self.unnamed.iter().map(|value| ("*", value))) {
            flatten(value, name, name, true, &mut values);
        }
        Ok(Found { is_there: !values.is_empty(), values, is_missing_in_a_member: false })
    }
}

struct Search<'a> {
    name: &'a str,
    into_objects: bool,
    found: Found<'a>,
}

impl<'a> Search<'a> {
    /// Returns whether `path` is there. A key that only some tools would take for it, such as `Path` or a plain
    /// `order.amount`, is judged but does not count as being there.
    fn in_members(&mut self, members: &'a [(String, Value)], path: &str) -> Result<bool, Fault> {
        let (mut is_there, mut spelling) = (false, None);
        for (key, value) in members {
            if let (Some(one), Some(other)) = (key.bytes().next(), path.bytes().next())
                && (one | other).is_ascii()
                && !one.eq_ignore_ascii_case(&other)
            {
                continue;
            }
            let dots = key.matches('.').count();
            let end = path.match_indices('.').nth(dots).map_or(path.len(), |(at, _)| at);
            let (start, rest) = path.split_at(end);
            // Folding can triple the length of a letter.
            if key.len() > 3 * start.len() || fold_case(key) != fold_case(start) {
                continue;
            }
            if dots == 0 && *spelling.get_or_insert(key) != key {
                return Err(Fault::SecondSpelling);
            }
            let has_a_value = match rest.strip_prefix('.') {
                Some(rest) => self.in_value(value, rest)?,
                None => {
                    let before = self.found.values.len();
                    flatten(value, self.name, key, self.into_objects, &mut self.found.values);
                    self.found.values.len() > before
                }
            };
            is_there |= has_a_value && dots == 0 && key == start;
        }
        Ok(is_there)
    }

    fn in_value(&mut self, value: &'a Value, path: &str) -> Result<bool, Fault> {
        match value {
            Value::Object(members) => self.in_members(members, path),
            Value::List(members) => members.iter().try_fold(false, |is_there, member| {
                let has_it = self.in_value(member, path)?;
                self.found.is_missing_in_a_member |= !has_it;
                Ok(is_there || has_it)
            }),
            Value::Text(text) | Value::Field(text) if may_be_json(text) => Err(Fault::Unreadable),
            Value::Unreadable => Err(Fault::Unreadable),
            _ => Ok(false),
        }
    }
}

/// Python's MCP servers parse a string as JSON where they expect a list or an object.
pub(super) fn may_be_json(text: &str) -> bool {
    text.trim_start().starts_with(['[', '{'])
}

pub(super) fn flatten<'a>(
    value: &'a Value,
    name: &'a str,
    key: &'a str,
    into_objects: bool,
    found: &mut Vec<Occurrence<'a>>,
) {
    match value {
        Value::List(members) => {
            members.iter().for_each(|member| flatten(member, name, key, into_objects, found))
        }
        Value::Object(members) if into_objects => {
            members.iter().for_each(|(key, member)| flatten(member, name, key, into_objects, found));
        }
        _ => found.push(Occurrence { name, key, value }),
    }
}
