//! Prints the headers and arguments of a waiting request or a recorded call.

use std::collections::BTreeMap;
use std::io;

use lanyard_client::{argument_fields, cut_has_header};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::output::{first_line, print_table};
use crate::terminal::print_line;

/// Values are printed as JSON, so the agent's text is always inside quotes and cannot pass for a row or a mark.
pub(crate) fn print_contents(
    arguments: &RawValue,
    headers: &BTreeMap<String, String>,
    cut: &[String],
    if_no_arguments: &str,
) -> io::Result<()> {
    let row = |name, json: &str, is_cut| [name, if is_cut { format!("(cut) {json}") } else { json.into() }];
    if !headers.is_empty() {
        let rows = headers.iter().map(|(name, value)| {
            row(name.clone(), &Value::from(value.as_str()).to_string(), cut_has_header(cut, name))
        });
        print_line("")?;
        print_table(["HEADER", "VALUE"], rows, "")?;
    }
    let rows = argument_fields(arguments, headers, cut)
        .into_iter()
        .map(|field| row(field.name, &field.json, field.is_cut));
    print_line("")?;
    print_table(["ARGUMENT", "VALUE"], rows, if_no_arguments)
}

/// The start of the arguments, for a table's last column.
pub(crate) fn arguments_cell(arguments: Option<&RawValue>) -> String {
    arguments.map_or("-".into(), |arguments| first_line(&arguments.get().replace(['\n', '\r'], " ")))
}
