//! The icon on Linux: a StatusNotifierItem on the session bus.
//!
//! Tauri's tray cannot tell whether anything draws its icon, so a closed window could be lost for good.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ksni::menu::{StandardItem, SubMenu};
use ksni::{MenuItem, OfflineReason, Status, ToolTip, TrayMethods};
use tauri::AppHandle;

use super::menu::{MenuEntry, TrayState};

const WATCHER: &str = "org.kde.StatusNotifierWatcher";

pub(super) struct Icon {
    item: ksni::Handle<StatusNotifierItem>,
    bus: zbus::Connection,
    is_registered: Arc<AtomicBool>,
}

struct StatusNotifierItem {
    app: AppHandle,
    state: TrayState,
    is_registered: Arc<AtomicBool>,
}

impl Icon {
    /// It appears whenever the desktop has a tray, now or later. None without a session bus.
    pub(super) async fn add(app: AppHandle) -> Option<Self> {
        let bus = zbus::Connection::session().await.ok()?;
        let is_registered = Arc::new(AtomicBool::new(true));
        let item =
            StatusNotifierItem { app, state: TrayState::default(), is_registered: is_registered.clone() };
        Some(Self { item: item.assume_sni_available(true).spawn().await.ok()?, bus, is_registered })
    }

    /// A watcher only keeps the list of icons. It takes a host to draw them.
    pub(super) async fn is_visible(&self) -> bool {
        let (properties, question) =
            ("org.freedesktop.DBus.Properties", (WATCHER, "IsStatusNotifierHostRegistered"));
        if !self.is_registered.load(Ordering::Relaxed) {
            return false;
        }
        let reply =
            self.bus.call_method(Some(WATCHER), "/StatusNotifierWatcher", Some(properties), "Get", &question);
        let answer = reply.await.and_then(|reply| reply.body().deserialize::<zbus::zvariant::OwnedValue>());
        answer.is_ok_and(|answer| bool::try_from(answer).unwrap_or(false))
    }

    pub(super) async fn show(&self, state: TrayState) {
        self.item.update(|item| item.state = state).await;
    }
}

impl ksni::Tray for StatusNotifierItem {
    fn id(&self) -> String {
        "lanyard".into()
    }

    fn title(&self) -> String {
        "Lanyard".into()
    }

    fn status(&self) -> Status {
        if self.state.has_waiting() { Status::NeedsAttention } else { Status::Active }
    }

    fn icon_pixmap(&self) -> Vec<ksni::Icon> {
        let picture = self.state.picture();
        let pixels = picture.rgba().as_chunks().0.iter();
        let data = pixels.flat_map(|&[red, green, blue, alpha]| [alpha, red, green, blue]).collect();
        vec![ksni::Icon {
            width: picture.width().cast_signed(),
            height: picture.height().cast_signed(),
            data,
        }]
    }

    fn attention_icon_pixmap(&self) -> Vec<ksni::Icon> {
        self.icon_pixmap()
    }

    fn tool_tip(&self) -> ToolTip {
        ToolTip { title: self.title(), description: self.state.tooltip(), ..Default::default() }
    }

    fn activate(&mut self, _: i32, _: i32) {
        self.state.click().take(&self.app);
    }

    fn menu(&self) -> Vec<MenuItem<Self>> {
        self.state.menu().into_iter().map(item).collect()
    }

    fn watcher_online(&self) {
        self.is_registered.store(true, Ordering::Relaxed);
    }

    fn watcher_offline(&self, _: OfflineReason) -> bool {
        self.is_registered.store(false, Ordering::Relaxed);
        true
    }
}

fn item(entry: MenuEntry) -> MenuItem<StatusNotifierItem> {
    match entry {
        MenuEntry::Item(label, action) => {
            let enabled = action.is_some();
            let activate = Box::new(move |item: &mut StatusNotifierItem| {
                action.clone().into_iter().for_each(|action| action.take(&item.app))
            });
            // One underscore would mark an access key.
            StandardItem { label: label.replace('_', "__"), enabled, activate, ..Default::default() }.into()
        }
        MenuEntry::Submenu(label, entries) => {
            let submenu: Vec<_> = entries.into_iter().map(item).collect();
            SubMenu { label: label.into(), enabled: !submenu.is_empty(), submenu, ..Default::default() }
                .into()
        }
        MenuEntry::Separator => MenuItem::Separator,
    }
}
