//! Backups of config files. They go in the data folder, since one beside the file could end up in a dotfiles
//! repository.

use std::path::{Path, PathBuf};

use jiff::Timestamp;

use crate::McpClient;
use crate::config::ClientConfig;
use crate::file::files_in;

/// Per client.
const MAX_BACKUPS: usize = 10;

pub(crate) fn folder(data_dir: &Path, client: McpClient) -> PathBuf {
    data_dir.join("backups").join(client.id())
}

/// The name is a timestamp, so backups sort by age.
pub(crate) fn new_path(data_dir: &Path, config: &ClientConfig) -> PathBuf {
    let extension = config.file.path.extension().unwrap_or_default().display();
    let name = format!("{}.{extension}", Timestamp::now().strftime("%Y%m%dT%H%M%S%.6fZ"));
    folder(data_dir, config.client).join(name)
}

/// Deletes all but the newest [`MAX_BACKUPS`]. It blocks.
pub(crate) fn prune(newest: &Path) {
    let older = files_in(crate::file::folder_of(newest)).into_iter().filter(|path| path != newest);
    for path in older.rev().skip(MAX_BACKUPS - 1) {
        // A file that cannot be deleted is tried again next time.
        let _ = std::fs::remove_file(path);
    }
}
