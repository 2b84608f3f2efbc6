//! The window's size, remembered in the data folder.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use tauri::Window;

pub(crate) const SMALLEST: (f64, f64) = (960.0, 600.0);
const LARGEST: f64 = 16_384.0;
const FILE: &str = "window.json";
const MAX_FILE_BYTES: u64 = 1024;

/// In logical pixels, as it was before any maximizing.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct WindowSize {
    pub width: f64,
    pub height: f64,
    pub maximized: bool,
}

pub(crate) struct RememberedSize {
    folder: Option<PathBuf>,
    size: Mutex<WindowSize>,
}

impl RememberedSize {
    /// A file that is missing or damaged gives the usual size.
    pub(crate) fn load(folder: Option<PathBuf>) -> Self {
        let usual = WindowSize { width: 1440.0, height: 900.0, maximized: false };
        let WindowSize { width, height, maximized } = folder.as_deref().and_then(read).unwrap_or(usual);
        let (width, height) = (width.clamp(SMALLEST.0, LARGEST), height.clamp(SMALLEST.1, LARGEST));
        Self { folder, size: Mutex::new(WindowSize { width, height, maximized }) }
    }

    pub(crate) fn get(&self) -> WindowSize {
        *self.size.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn note(&self, window: &Window) -> tauri::Result<()> {
        if window.is_minimized()? || window.is_fullscreen()? || !window.is_visible()? {
            return Ok(());
        }
        let (maximized, now) =
            (window.is_maximized()?, window.inner_size()?.to_logical(window.scale_factor()?));
        let mut size = self.size.lock().unwrap_or_else(PoisonError::into_inner);
        size.maximized = maximized;
        if !maximized {
            (size.width, size.height) = (now.width, now.height);
        }
        Ok(())
    }

    pub(crate) fn save(&self) {
        if let Some(Err(error)) = self.folder.as_deref().map(|folder| write(folder, self.get())) {
            tracing::debug!("the window's size was not saved: {error}");
        }
    }
}

fn read(folder: &Path) -> Option<WindowSize> {
    serde_json::from_reader(std::fs::File::open(folder.join(FILE)).ok()?.take(MAX_FILE_BYTES)).ok()
}

fn write(folder: &Path, size: WindowSize) -> std::io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(&serde_json::to_vec(&size)?)?;
    file.persist(folder.join(FILE))?;
    Ok(())
}
