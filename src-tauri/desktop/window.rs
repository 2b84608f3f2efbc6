//! Opens, hides and raises the one window, and keeps it on Lanyard's own page.

use std::sync::atomic::{AtomicBool, Ordering};

use tauri::webview::NewWindowResponse;
use tauri::{
    App, AppHandle, Manager, Url, WebviewUrl, WebviewWindow, WebviewWindowBuilder, Window, WindowEvent,
    async_runtime,
};

use crate::size::{RememberedSize, SMALLEST};
use crate::tray::Tray;

const LABEL: &str = "main";

/// Kept here, since asking the window would block on the main thread.
static IS_HIDDEN: AtomicBool = AtomicBool::new(false);

/// Opens the one window, which can show Lanyard's own page and no other.
pub(crate) fn open(app: &App, hidden: bool) -> tauri::Result<()> {
    IS_HIDDEN.store(hidden, Ordering::Relaxed);
    let size = app.state::<RememberedSize>().get();
    WebviewWindowBuilder::new(app, LABEL, WebviewUrl::default())
        .title("Lanyard")
        .inner_size(size.width, size.height)
        .min_inner_size(SMALLEST.0, SMALLEST.1)
        .maximized(size.maximized)
        .visible(!hidden)
        .prevent_overflow()
        .general_autofill_enabled(false)
        .on_navigation(is_own_page)
        .on_new_window(|_, _| NewWindowResponse::Deny)
        .on_download(|_, _| false)
        .build()?;
    #[cfg(target_os = "linux")]
    stop_caret_blinking();
    Ok(())
}

/// WebKitGTK blinks the caret for as long as a field has the focus, and composes the whole window for each blink.
/// Without a GPU that alone takes a twentieth of a core.
#[cfg(target_os = "linux")]
fn stop_caret_blinking() {
    use gtk::prelude::GtkSettingsExt;
    if let Some(settings) = gtk::Settings::default() {
        settings.set_gtk_cursor_blink(false);
    }
}

pub(crate) fn on_event(window: &Window, event: &WindowEvent) {
    match event {
        WindowEvent::Resized(_) => {
            window.state::<RememberedSize>().note(window).ok();
        }
        WindowEvent::CloseRequested { api, .. } => {
            api.prevent_close();
            window.state::<RememberedSize>().save();
            let window = window.clone();
            async_runtime::spawn(async move {
                if window.state::<Tray>().is_visible().await && window.hide().is_ok() {
                    IS_HIDDEN.store(true, Ordering::Relaxed);
                } else {
                    window.app_handle().exit(0);
                }
            });
        }
        _ => {}
    }
}

pub(crate) fn raise(app: &AppHandle) {
    let Some(window) = app.get_webview_window(LABEL) else { return };
    IS_HIDDEN.store(false, Ordering::Relaxed);
    if let Err(error) = window.show().and_then(|()| window.unminimize()).and_then(|()| window.set_focus()) {
        tracing::warn!("the window could not be raised: {error}");
    }
}

/// Also sends the page a DOM event of this name.
pub(crate) fn raise_with(app: &AppHandle, event: &str) {
    raise(app);
    if let Some(window) = app.get_webview_window(LABEL) {
        window.eval(format!("dispatchEvent(new Event({event:?}))")).ok();
    }
}

pub(crate) fn is_hidden() -> bool {
    IS_HIDDEN.load(Ordering::Relaxed)
}

/// The title tells which broker this is, even while a dialog covers the page.
pub(crate) fn name_broker(window: &WebviewWindow, remote: Option<&str>) {
    let title = remote.map_or_else(|| "Lanyard".into(), |name| format!("{name} – Lanyard"));
    let reorders_text = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    window.set_title(&title.replace(reorders_text, "\u{fffd}")).ok();
}

/// With no display GTK panics, and says nothing a person could act on.
pub(crate) fn check_display() -> Result<(), &'static str> {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(target_os = "linux") && !is_set("DISPLAY") && !is_set("WAYLAND_DISPLAY") {
        return Err("neither DISPLAY nor WAYLAND_DISPLAY is set");
    }
    Ok(())
}

fn is_own_page(url: &Url) -> bool {
    let (scheme, host) = if cfg!(windows) { ("http", "tauri.localhost") } else { ("tauri", "localhost") };
    url.scheme() == scheme && url.host_str() == Some(host) && url.port().is_none()
}
