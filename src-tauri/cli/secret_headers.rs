//! Reads a URL and headers whose values are secrets, for a webhook or a deny-list. A flag may only refer to one.

use std::collections::BTreeMap;

use lanyard_api::Secret;

use crate::error::CliError;
use crate::input::{STANDARD_INPUT, read_text};
use crate::output::comma_list;
use crate::terminal::{ask_secret, is_stdin_terminal};

/// The URL or a header, and its value if a flag gave one.
pub(crate) struct UrlOrHeader {
    pub header: Option<String>,
    pub value: Option<Secret>,
}

/// The headers that `--header` flags name, with each value that no flag gives read as a secret.
pub(crate) async fn read_headers(flags: &[String]) -> Result<BTreeMap<String, Secret>, CliError> {
    let parts = with_values(parse_headers(flags)?).await?;
    Ok(parts.into_iter().filter_map(|part| part.header.zip(part.value)).collect())
}

/// Parsed here, since clap's error would quote the value.
pub(crate) fn parse_parts(url: Option<&str>, headers: &[String]) -> Result<Vec<UrlOrHeader>, CliError> {
    let value = url.map(|url| reference(url, "Leave out --url")).transpose()?;
    Ok([UrlOrHeader { header: None, value }].into_iter().chain(parse_headers(headers)?).collect())
}

fn reference(value: &str, advice: &str) -> Result<Secret, CliError> {
    if value.contains("{{secret:") {
        return Ok(Secret::from(value.trim()));
    }
    Err(CliError::Usage(format!(
        "a webhook's URL and any header's value are secrets, and a secret is never an argument. {advice} to type \
         it or pipe it in, or store it with `lanyard secret set NAME` and write {{{{secret:NAME}}}}"
    )))
}

fn parse_headers(headers: &[String]) -> Result<Vec<UrlOrHeader>, CliError> {
    let mut parts = Vec::<UrlOrHeader>::new();
    for header in headers {
        let (name, value) = header.split_once(':').unzip();
        let value = value.map(|value| reference(value, "Give --header only the name")).transpose()?;
        let name = name.unwrap_or(header).trim().to_ascii_lowercase();
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c)) {
            return Err(CliError::Usage("--header takes a header's name, such as Authorization".into()));
        }
        if parts.iter().any(|part| part.header.as_ref() == Some(&name)) {
            return Err(CliError::Usage("--header names one header twice. Give each once".into()));
        }
        parts.push(UrlOrHeader { header: Some(name), value });
    }
    Ok(parts)
}

/// Fills in each missing value, from a prompt or from the next line of standard input.
pub(crate) async fn with_values(mut parts: Vec<UrlOrHeader>) -> Result<Vec<UrlOrHeader>, CliError> {
    let missing: Vec<_> = parts.iter_mut().filter(|part| part.value.is_none()).collect();
    let labels: Vec<_> = missing.iter().map(|part| part.header.clone().unwrap_or("URL".into())).collect();
    let mut given = Vec::new();
    if is_stdin_terminal() {
        for label in &labels {
            given.push(ask_secret(format!("{label}: ")).await?);
        }
    } else if !missing.is_empty() {
        given.push(read_text(STANDARD_INPUT.as_ref()).await?);
    }
    let lines = given.iter().flat_map(|text| text.expose().lines()).map(str::trim);
    let lines: Vec<_> = lines.filter(|line| !line.is_empty()).collect();
    if lines.len() != missing.len() {
        return Err(CliError::Usage(format!(
            "nothing was saved. Give one line for each of these, in this order: {}",
            comma_list(labels)
        )));
    }
    missing.into_iter().zip(lines).for_each(|(part, line)| part.value = Some(line.into()));
    Ok(parts)
}
