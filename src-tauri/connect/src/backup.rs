//! Copies of config files, kept in the data folder: beside the file, one could end up in a dotfiles repository.

use std::path::{Path, PathBuf};

use jiff::Timestamp;

use crate::McpClient;
use crate::config::ClientConfig;
use crate::file::files_in;

/// For each client.
const MAX_BACKUPS: usize = 10;

pub fn folder(data_dir: &Path, client: McpClient) -> PathBuf {
    data_dir.join("backups").join(client.id())
}

/// Names sort by age.
pub fn new_path(data_dir: &Path, config: &ClientConfig) -> PathBuf {
    let extension = config.file.path.extension().unwrap_or_default().display();
    let name = format!("{}.{extension}", Timestamp::now().strftime("%Y%m%dT%H%M%S%.6fZ"));
    folder(data_dir, config.client).join(name)
}

/// Removes all but the newest. It blocks.
pub fn prune(newest: &Path) {
    let older = files_in(crate::file::folder_of(newest)).into_iter().filter(|path| path != newest);
    for path in older.rev().skip(MAX_BACKUPS - 1) {
        // One that stays is tried again next time.
        let _ = std::fs::remove_file(path);
    }
}
