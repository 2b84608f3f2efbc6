//! The icon on Linux: a StatusNotifierItem on the session bus.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use ksni::menu::{StandardItem, SubMenu};
use ksni::{MenuItem, OfflineReason, Status, ToolTip, TrayMethods};
use tauri::AppHandle;

use super::{TrayAction, TrayState};
use crate::notifications::sanitize_label;

const WATCHER: &str = "org.kde.StatusNotifierWatcher";
const REQUESTS_LISTED: usize = 5;
const APPS_LISTED: usize = 30;
const AMBER: [u8; 4] = [0xff, 0xff, 0xb0, 0x20];
const WHITE: [u8; 4] = [0xff; 4];

pub(crate) struct Icon {
    item: ksni::Handle<StatusNotifierItem>,
    bus: zbus::Connection,
    is_registered: Arc<AtomicBool>,
}

struct StatusNotifierItem {
    app: AppHandle,
    state: Option<TrayState>,
    is_registered: Arc<AtomicBool>,
}

impl Icon {
    /// It appears whenever the desktop has a tray, now or later. None without a session bus.
    pub(crate) async fn add(app: AppHandle) -> Option<Self> {
        let bus = zbus::Connection::session().await.ok()?;
        let is_registered = Arc::new(AtomicBool::new(true));
        let item = StatusNotifierItem { app, state: None, is_registered: is_registered.clone() };
        Some(Self { item: item.assume_sni_available(true).spawn().await.ok()?, bus, is_registered })
    }

    /// A watcher only keeps the list of icons. It takes a host to draw them.
    pub(crate) async fn is_visible(&self) -> bool {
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

    pub(crate) async fn show(&self, state: Option<TrayState>) {
        self.item.update(|item| item.state = state).await;
    }
}

impl StatusNotifierItem {
    fn is_switch_on(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.switch.enabled)
    }

    fn switch_line(&self) -> String {
        let Some(TrayState { switch, .. }) = &self.state else { return "The broker is not running".into() };
        let only = match switch.gates.as_deref() {
            None => String::new(),
            Some([gate]) => format!(" only for {gate}"),
            Some([one, other]) => format!(" only for {one} and {other}"),
            Some(gates) => format!(" only for {} gates", gates.len()),
        };
        match (switch.enabled, switch.until) {
            (false, _) => "Remediation is off".into(),
            (true, None) => format!("Remediation is on{only}"),
            (true, Some(until)) => {
                let until = Timestamp::from(until).to_zoned_datetime(TimeZone::system());
                format!("Remediation is on{only} until {}", until.strftime("%H:%M"))
            }
        }
    }

    /// Resuming grants, so it is not offered here.
    fn pause_menu(&self) -> MenuItem<Self> {
        let apps = self.state.iter().flat_map(|state| &state.apps).take(APPS_LISTED);
        let submenu: Vec<_> = apps
            .map(|app| match (sanitize_label(&app.name), app.paused) {
                (name, true) => entry(&format!("{name} (paused)"), None),
                (name, false) => entry(&name, Some(TrayAction::Pause(app.app_id.clone()))),
            })
            .collect();
        SubMenu { label: "Pause an app".into(), enabled: !submenu.is_empty(), submenu, ..Default::default() }
            .into()
    }

    fn waiting(&self) -> usize {
        self.state.as_ref().map_or(0, |state| state.waiting.len())
    }

    fn waiting_line(&self) -> String {
        match self.waiting() {
            0 => "No request is waiting".into(),
            1 => "1 request is waiting".into(),
            count => format!("{count} requests are waiting"),
        }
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
        if self.waiting() > 0 { Status::NeedsAttention } else { Status::Active }
    }

    fn icon_pixmap(&self) -> Vec<ksni::Icon> {
        vec![pixmap(self.is_switch_on() || self.waiting() > 0)]
    }

    fn attention_icon_pixmap(&self) -> Vec<ksni::Icon> {
        vec![pixmap(true)]
    }

    fn tool_tip(&self) -> ToolTip {
        let description = format!("{}. {}.", self.switch_line(), self.waiting_line());
        ToolTip { title: self.title(), description, ..Default::default() }
    }

    fn activate(&mut self, _: i32, _: i32) {
        let action = if self.waiting() > 0 { TrayAction::ShowRequests } else { TrayAction::Open };
        action.take(&self.app);
    }

    /// Nothing here grants: any program on the session bus can click these.
    fn menu(&self) -> Vec<MenuItem<Self>> {
        let mut menu = vec![
            entry("This computer", None),
            entry(&self.switch_line(), None),
            entry("Turn remediation off", self.is_switch_on().then_some(TrayAction::TurnOff)),
            self.pause_menu(),
            MenuItem::Separator,
            entry(&self.waiting_line(), (self.waiting() > 0).then_some(TrayAction::ShowRequests)),
        ];
        for request in self.state.iter().flat_map(|state| &state.waiting).take(REQUESTS_LISTED) {
            let (agent, tool) = (sanitize_label(&request.agent_name), sanitize_label(&request.tool));
            menu.push(entry(
                &format!("{agent} asks for {tool} at {}", request.gate),
                Some(TrayAction::ShowRequests),
            ));
        }
        menu.push(MenuItem::Separator);
        menu.push(entry("Open Lanyard", Some(TrayAction::Open)));
        menu.push(entry("Quit and stop the broker", Some(TrayAction::Quit)));
        menu
    }

    fn watcher_online(&self) {
        self.is_registered.store(true, Ordering::Relaxed);
    }

    fn watcher_offline(&self, _: OfflineReason) -> bool {
        self.is_registered.store(false, Ordering::Relaxed);
        true
    }
}

fn entry(label: &str, action: Option<TrayAction>) -> MenuItem<StatusNotifierItem> {
    let enabled = action.is_some();
    let activate = Box::new(move |item: &mut StatusNotifierItem| {
        action.clone().into_iter().for_each(|action| action.take(&item.app))
    });
    // One underscore would mark an access key.
    let label = label.replace('_', "__");
    StandardItem { label, enabled, activate, ..Default::default() }.into()
}

/// The app's icon as ARGB, with an amber dot in its corner if `is_marked`.
fn pixmap(is_marked: bool) -> ksni::Icon {
    const SIDE: i32 = 128;
    const DOT_CENTRE: i32 = 94;
    let logo = tauri::include_image!("icons/128x128.png");
    let pixels =
        logo.rgba().as_chunks().0.iter().zip(0_i32..).flat_map(|(&[red, green, blue, alpha], index)| {
            match (index % SIDE - DOT_CENTRE).pow(2) + (index / SIDE - DOT_CENTRE).pow(2) {
                squared if is_marked && squared < 27 * 27 => AMBER,
                squared if is_marked && squared < 34 * 34 => WHITE,
                _ => [alpha, red, green, blue],
            }
        });
    ksni::Icon { width: SIDE, height: SIDE, data: pixels.collect() }
}
