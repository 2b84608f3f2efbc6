//! The window: the broker that `lanyard serve` runs, with a page in front of it.
//!
//! The page is trusted to show things and to take clicks, and is never given a token or a secret.

#![cfg_attr(not(debug_assertions), windows_subsystem = "windows")]

#[cfg(test)]
mod bindings;
mod clipboard;
mod commands;
mod embedded;
mod export;
mod failure;
mod feed;
mod handout;
mod requests;
mod snippet;
mod trouble;
mod window;

use std::process::ExitCode;

use clap::Parser;
use lanyard_server::Flags;
use tauri::{App, Manager, RunEvent, async_runtime};

use crate::commands::connect::LastPlan;
use crate::embedded::EmbeddedBroker;
use crate::feed::Feed;
use crate::handout::Handouts;

/// Lanyard's window, and the broker behind it.
#[derive(Parser)]
#[command(name = "lanyard-desktop", version)]
struct Arguments {
    #[command(flatten)]
    flags: Flags,
}

fn main() -> ExitCode {
    let Arguments { flags } = Arguments::parse();
    lanyard_server::init_logging();
    if let Err(error) = run(flags) {
        eprintln!(
            "error: the window could not be opened: {error}. `lanyard serve` runs the broker without one"
        );
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run(flags: Flags) -> Result<(), Box<dyn std::error::Error>> {
    window::check_display()?;
    let app = tauri::Builder::default()
        .manage(EmbeddedBroker::new(flags))
        .manage(Feed::default())
        .manage(Handouts::default())
        .manage(LastPlan::default())
        .invoke_handler(commands::handler())
        .build(tauri::generate_context!())?;
    start_broker(&app);
    window::open(&app)?;
    app.run(|app, event| {
        if let RunEvent::Exit = event {
            async_runtime::block_on(async {
                app.state::<Handouts>().clear_clipboard().await;
                app.state::<Feed>().stop().await;
                app.state::<EmbeddedBroker>().stop().await;
            });
        }
    });
    Ok(())
}

/// Agents need not wait for the page to load, and a signal ends things as closing the window does.
fn start_broker(app: &App) {
    let handle = app.handle().clone();
    async_runtime::spawn(async move { handle.state::<EmbeddedBroker>().startup().await });
    let handle = app.handle().clone();
    async_runtime::spawn(async move {
        if signalled().await.is_ok() {
            handle.exit(0);
        }
    });
}

async fn signalled() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut terminate = signal(SignalKind::terminate())?;
        tokio::select! {
            interrupt = tokio::signal::ctrl_c() => interrupt,
            _ = terminate.recv() => Ok(()),
        }
    }
    #[cfg(not(unix))]
    tokio::signal::ctrl_c().await
}
