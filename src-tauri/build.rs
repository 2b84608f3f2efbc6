//! Builds the page that `lanyard-desktop` embeds. A headless build needs none of this, and no Node.

use std::process::ExitCode;

fn main() -> ExitCode {
    println!("cargo::rerun-if-changed=src-tauri/build.rs");
    #[cfg(feature = "desktop")]
    if let Err(error) = page::build() {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

#[cfg(feature = "desktop")]
mod page {
    use std::error::Error;
    use std::io::{self, ErrorKind};
    use std::process::Command;

    const LOCK_FILE: &str = "ui/package-lock.json";
    const SOURCES: [&str; 7] = [
        "ui/src",
        "ui/index.html",
        "ui/package.json",
        LOCK_FILE,
        "ui/svelte.config.js",
        "ui/vite.config.ts",
        "icons",
    ];

    pub(crate) fn build() -> Result<(), Box<dyn Error>> {
        for source in SOURCES {
            println!("cargo::rerun-if-changed={source}");
        }
        // npm writes its own copy of the lock file once an install is complete.
        let modified = |path| std::fs::metadata(path).and_then(|file| file.modified()).ok();
        if modified("ui/node_modules/.package-lock.json") < modified(LOCK_FILE) {
            npm(&["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"])?;
        }
        npm(&["run", "build"])?;
        Ok(tauri_build::try_build(tauri_build::Attributes::new())?)
    }

    fn npm(arguments: &[&str]) -> Result<(), String> {
        let mut command = Command::new(if cfg!(windows) { "npm.cmd" } else { "npm" });
        // Cargo reads standard output for instructions.
        let status = command.args(arguments).current_dir("ui").stdout(io::stderr()).status();
        match status {
            Ok(status) if status.success() => Ok(()),
            Ok(_) => Err(format!("`npm {}` failed in ui/, as shown above", arguments.join(" "))),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err("the window is built with Node.js 18 or \
                later, and npm was not found. Install both, or build only the command line with \
                --no-default-features"
                    .into())
            }
            Err(error) => Err(format!("npm could not be run: {error}")),
        }
    }
}
