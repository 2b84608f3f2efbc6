//! On Linux the entry is an XDG autostart file. Tauri's plugin would not see that the desktop has turned it off.

use std::io::ErrorKind;
use std::path::PathBuf;

use lanyard_server::Flags;

use crate::command_error::CommandError;

/// The lines with which a desktop's own settings disable an entry.
const TURNED_OFF: [&str; 2] = ["Hidden=true", "X-GNOME-Autostart-enabled=false"];

pub(crate) struct LoginEntry {
    file: PathBuf,
    exec: String,
}

impl LoginEntry {
    pub(crate) fn new(flags: &Flags) -> Option<Self> {
        let config = std::env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let config = config.or_else(|| Some(std::env::home_dir()?.join(".config")))?;
        let (program, arguments) = super::command(flags)?;
        let words: Vec<_> = [program].iter().chain(&arguments).map(|word| quoted(word)).collect();
        Some(Self {
            file: config.join("autostart/lanyard.desktop"),
            exec: format!("Exec={}", words.join(" ")),
        })
    }

    pub(crate) async fn is_on(&self) -> bool {
        let text = tokio::fs::read_to_string(&self.file).await.unwrap_or_default();
        let has = |wanted: &str| text.lines().any(|line| line.trim() == wanted);
        has(&self.exec) && !TURNED_OFF.into_iter().any(has)
    }

    pub(crate) async fn turn(&self, on: bool) -> Result<(), CommandError> {
        let outcome = if on { self.write().await } else { self.remove().await };
        outcome
            .map_err(|error| CommandError::new(format!("{} cannot be changed: {error}", self.file.display())))
    }

    async fn write(&self) -> std::io::Result<()> {
        if let Some(folder) = self.file.parent() {
            tokio::fs::create_dir_all(folder).await?;
        }
        let text =
            format!("[Desktop Entry]\nType=Application\nName=Lanyard\n{}\nTerminal=false\n", self.exec);
        tokio::fs::write(&self.file, text).await
    }

    async fn remove(&self) -> std::io::Result<()> {
        match tokio::fs::remove_file(&self.file).await {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        }
    }
}

/// Escaped twice: once as a quoted argument, and once as a value in the file.
fn quoted(word: &str) -> String {
    let escape = |c: char| match c {
        '\\' => r"\\\\".into(),
        '"' | '`' | '$' => format!(r"\\{c}"),
        '%' => "%%".into(),
        '\n' => r"\n".into(),
        '\r' => r"\r".into(),
        _ => c.to_string(),
    };
    format!("\"{}\"", word.chars().map(escape).collect::<String>())
}
