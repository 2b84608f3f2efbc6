//! Finds the files that still hold an imported key in plain text. It blocks.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use serde_json::Value;
use strum::VariantArray;

use super::ServerImport;
use crate::file::{FileSnapshot, files_in, folder_of};
use crate::text::decode;
use crate::{McpClient, backup};

/// A shorter key, such as `1234`, turns up inside other words by chance.
const MIN_UNMISTAKABLE_BYTES: usize = 8;

/// Searches every client's config file, the copies that clients and editors leave, and Lanyard's backups.
pub(crate) fn plain_copies(data_dir: &Path, imports: &[ServerImport]) -> Vec<String> {
    let keys = imports.iter().flat_map(|import| import.secrets.stored.values());
    let spellings: Vec<String> = keys
        .flat_map(|key| [key.expose().into(), Value::from(key.expose()).to_string().trim_matches('"').into()])
        .collect();
    if spellings.is_empty() {
        return Vec::new();
    }
    let holds_a_key = |path: &PathBuf| {
        let bytes = FileSnapshot::take(path).ok().and_then(|file| file.bytes).unwrap_or_default();
        let text = decode(&bytes).map_or_else(|_| String::from_utf8_lossy(&bytes).into(), |(text, _)| text);
        let unescaped = percent_decode_str(&text).decode_utf8_lossy();
        spellings.iter().any(|key| holds(&text, key) || holds(&unescaped, key))
    };
    let candidate_files = McpClient::VARIANTS.iter().flat_map(|&client| candidate_files(data_dir, client));
    candidate_files.filter(holds_a_key).map(|path| path.display().to_string()).collect()
}

fn holds(text: &str, key: &str) -> bool {
    text.match_indices(key).any(|(at, _)| {
        let (before, after) = (text.split_at(at).0, text.split_at(at + key.len()).1);
        key.len() >= MIN_UNMISTAKABLE_BYTES
            || !(before.ends_with(char::is_alphanumeric) || after.starts_with(char::is_alphanumeric))
    })
}

fn candidate_files(data_dir: &Path, client: McpClient) -> Vec<PathBuf> {
    let mut candidate_files = Vec::new();
    if let Ok(file) = client.config_file() {
        let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let nearby = files_in(folder_of(&file)).into_iter();
        let kept = client.folder().map(|folder| files_in(&folder.join("backups"))).unwrap_or_default();
        candidate_files.extend(nearby.chain(kept).filter(|path| name(path).contains(&name(&file))));
    }
    candidate_files.extend(files_in(&backup::folder(data_dir, client)));
    candidate_files
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_key_counts_only_as_a_whole_word() {
        assert!(!holds(r#""TEAM": "T01234ABCDE""#, "1234"));
        assert!(holds(r#""TEAM": "T01234ABCDE", "DB": "db://me:1234@host""#, "1234"));
        assert!(holds("-px7Kp2vQ9mZ", "x7Kp2vQ9mZ"));
    }
}
