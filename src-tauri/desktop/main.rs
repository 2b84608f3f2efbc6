//! The window: the broker that `lanyard serve` runs, with a page in front of it.
//!
//! The page is trusted to show things and to take clicks, and is never given a token or a secret.

#![cfg_attr(not(debug_assertions), windows_subsystem = "windows")]

mod autostart;
#[cfg(test)]
mod bindings;
mod brokers;
mod call_feed;
mod changes;
mod clipboard;
mod command_error;
mod commands;
mod embedded;
mod export;
mod feed;
mod fields;
mod instance;
mod notifications;
mod prohibitions;
mod requests;
mod restrictions;
mod secret_holder;
mod session;
mod size;
mod snippet;
mod startup_error;
mod tray;
mod window;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::Parser;
use lanyard_connect::{ConnectPlan, EnvImport};
use lanyard_server::Flags;
use tauri::{App, Manager, RunEvent, async_runtime};

use crate::brokers::Brokers;
use crate::commands::LastProposal;
use crate::feed::PageFeed;
use crate::instance::{Instance, InstanceClaim};
use crate::secret_holder::SecretHolder;
use crate::size::RememberedSize;
use crate::tray::Tray;

/// Lanyard's window, and the broker behind it.
#[derive(Parser)]
#[command(name = "lanyard-desktop", version)]
struct Arguments {
    #[command(flatten)]
    flags: Flags,
    /// Start in the tray. The window opens all the same if there is no tray, or the broker needs you
    #[arg(long)]
    hidden: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    lanyard_server::init_logging();
    if let Err(error) = run(arguments) {
        eprintln!(
            "error: the window could not be opened: {error}. `lanyard serve` runs the broker without one"
        );
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run(Arguments { flags, hidden }: Arguments) -> Result<(), Box<dyn std::error::Error>> {
    window::check_display()?;
    let data_dir = lanyard_server::data_dir(flags.data_dir.clone()).ok();
    let instance = match data_dir.as_deref().map(Instance::claim) {
        Some(Ok(InstanceClaim::First(instance))) => Some(instance),
        Some(Ok(InstanceClaim::Answered)) => {
            tracing::info!("Lanyard is already open on this data folder, and its window was raised");
            return Ok(());
        }
        // The broker will find the folder in use or unusable, and the window will say so.
        Some(Ok(InstanceClaim::Unanswered) | Err(_)) | None => None,
    };
    let app = tauri::Builder::default()
        .manage(Brokers::new(flags))
        .manage(PageFeed::default())
        .manage(SecretHolder::default())
        .manage(LastProposal::<ConnectPlan>::default())
        .manage(LastProposal::<EnvImport>::default())
        .manage(commands::SignInCanceller::default())
        .manage(RememberedSize::load(data_dir))
        .manage(Tray::default())
        .on_window_event(window::on_event)
        .invoke_handler(commands::handler())
        .build(tauri::generate_context!())?;
    window::open(&app, hidden)?;
    start_broker(&app);
    Tray::start(app.handle());

    let is_exiting = Arc::new(AtomicBool::new(false));
    if let Some(instance) = instance {
        let handle = app.handle().clone();
        instance.serve_raise_requests(is_exiting.clone(), move || window::raise(&handle));
    }
    app.run(move |app, event| match event {
        // A click in the Dock, or a second launch from Finder, which starts no second process.
        #[cfg(target_os = "macos")]
        RunEvent::Reopen { .. } => window::raise(app),
        RunEvent::Exit => {
            is_exiting.store(true, Ordering::Relaxed);
            app.state::<RememberedSize>().save();
            async_runtime::block_on(async {
                app.state::<SecretHolder>().clear_clipboard().await;
                app.state::<PageFeed>().stop().await;
                app.state::<Brokers>().embedded.stop().await;
            });
        }
        _ => {}
    });
    Ok(())
}

/// Starts the broker without waiting for the page, and makes SIGINT and SIGTERM quit cleanly.
fn start_broker(app: &App) {
    let handle = app.handle().clone();
    async_runtime::spawn(async move {
        if handle.state::<Brokers>().embedded.session().await.is_err() {
            window::raise(&handle);
        }
    });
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
