//! The icon on macOS and Windows: Tauri's own tray, which only the main thread may touch.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tauri::menu::{IsMenuItem, Menu, MenuItem, PredefinedMenuItem, Submenu};
use tauri::tray::{MouseButton, MouseButtonState, TrayIcon, TrayIconBuilder, TrayIconEvent};
use tauri::{AppHandle, Wry};
use tokio::sync::oneshot;

use super::menu::{MenuEntry, TrayAction, TrayState};

/// On macOS any click opens the menu. On Windows the right button does, and the left opens the window.
const LEFT_CLICK_OPENS_MENU: bool = cfg!(target_os = "macos");
/// Windows keeps 128, with the terminator.
const TOOLTIP_CHARACTERS: usize = 127;

#[derive(Clone)]
pub(super) struct Icon {
    icon: TrayIcon,
    state: Arc<Mutex<TrayState>>,
}

impl Icon {
    pub(super) async fn add(app: AppHandle) -> Option<Self> {
        let handle = app.clone();
        let added = on_main_thread(&app, move || Self::build(&handle)).await?;
        added.inspect_err(|error| tracing::warn!("there is no tray icon: {error}")).ok()
    }

    /// Windows refuses to change an icon that the taskbar does not hold. macOS always has a menu bar.
    pub(super) async fn is_visible(&self) -> bool {
        let this = self.clone();
        on_main_thread(self.icon.app_handle(), move || this.set_tooltip().is_ok()).await.unwrap_or(false)
    }

    pub(super) async fn show(&self, state: TrayState) {
        let this = self.clone();
        if let Some(Err(error)) = on_main_thread(self.icon.app_handle(), move || this.draw(state)).await {
            tracing::warn!("the tray was not updated: {error}");
        }
    }

    fn build(app: &AppHandle) -> tauri::Result<Self> {
        let stopped = TrayState::default();
        let icon = TrayIconBuilder::new()
            .icon(stopped.picture())
            .menu(&menu(app, stopped.menu())?)
            .show_menu_on_left_click(LEFT_CLICK_OPENS_MENU)
            .build(app)?;
        let this = Self { icon, state: Arc::new(stopped.into()) };
        this.icon.on_menu_event(|app, event| {
            if let Ok(Some(action)) = serde_json::from_str::<Option<TrayAction>>(event.id.as_ref()) {
                action.take(app);
            }
        });
        if !LEFT_CLICK_OPENS_MENU {
            let state = this.state.clone();
            this.icon.on_tray_icon_event(move |icon, event| {
                if let TrayIconEvent::Click { button, button_state, .. } = event
                    && (button, button_state) == (MouseButton::Left, MouseButtonState::Up)
                {
                    let action = lock(&state).click();
                    action.take(icon.app_handle());
                }
            });
        }
        Ok(this)
    }

    fn draw(&self, state: TrayState) -> tauri::Result<()> {
        let (entries, picture) = (state.menu(), state.picture());
        let before = std::mem::replace(&mut *lock(&self.state), state);
        // A menu that is open is not replaced for nothing.
        if entries != before.menu() {
            self.icon.set_menu(Some(menu(self.icon.app_handle(), entries)?))?;
        }
        self.icon.set_icon(Some(picture))?;
        self.set_tooltip()
    }

    fn set_tooltip(&self) -> tauri::Result<()> {
        let tooltip = format!("Lanyard\n{}", lock(&self.state).tooltip());
        self.icon.set_tooltip(Some(tooltip.chars().take(TOOLTIP_CHARACTERS).collect::<String>()))
    }
}

fn menu(app: &AppHandle, entries: Vec<MenuEntry>) -> tauri::Result<Menu<Wry>> {
    let menu = Menu::new(app)?;
    entries.into_iter().try_for_each(|entry| menu.append(&*item(app, entry)?))?;
    Ok(menu)
}

/// An item's id is its action, so that a click does what its label said even if the menu has changed since.
fn item(app: &AppHandle, entry: MenuEntry) -> tauri::Result<Box<dyn IsMenuItem<Wry>>> {
    Ok(match entry {
        MenuEntry::Item(label, action) => {
            let id = serde_json::to_string(&action)?;
            Box::new(MenuItem::with_id(app, id, label, action.is_some(), None::<&str>)?)
        }
        MenuEntry::Submenu(label, entries) => {
            let submenu = Submenu::new(app, label, !entries.is_empty())?;
            entries.into_iter().try_for_each(|entry| submenu.append(&*item(app, entry)?))?;
            Box::new(submenu)
        }
        MenuEntry::Separator => Box::new(PredefinedMenuItem::separator(app)?),
    })
}

/// Tauri's own calls would block a worker of the broker's until the main thread is free. `None` once the app has ended.
async fn on_main_thread<T: Send + 'static>(
    app: &AppHandle,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (done, outcome) = oneshot::channel();
    app.run_on_main_thread(move || drop(done.send(work()))).ok()?;
    outcome.await.ok()
}

fn lock(state: &Mutex<TrayState>) -> MutexGuard<'_, TrayState> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}
