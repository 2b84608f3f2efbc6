//! What the tray shows, on every system: its menu, its tooltip and its picture.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use lanyard_api::{App, Remediation, WaitingRequest};
use serde::{Deserialize, Serialize};
use tauri::image::Image;

use crate::notifications::sanitize_label;

const REQUESTS_LISTED: usize = 5;
const APPS_LISTED: usize = 30;
const AMBER: [u8; 4] = [0xff, 0xb0, 0x20, 0xff];
const WHITE: [u8; 4] = [0xff; 4];

/// The default is a broker that is not running.
#[derive(Clone, Default)]
pub(super) struct TrayState {
    pub switch: Option<Remediation>,
    pub waiting: Vec<WaitingRequest>,
    pub apps: Vec<App>,
}

/// None of these grants, since another program of the same user can click a menu.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum TrayAction {
    Open,
    ShowRequests,
    TurnOff,
    /// Holds the app's id.
    Pause(String),
    Quit,
}

/// An item with no action, and a submenu with no entries, is drawn disabled.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum MenuEntry {
    Item(String, Option<TrayAction>),
    Submenu(&'static str, Vec<MenuEntry>),
    Separator,
}

impl TrayState {
    pub(super) fn menu(&self) -> Vec<MenuEntry> {
        use MenuEntry::{Item, Separator, Submenu};
        let apps =
            self.apps.iter().take(APPS_LISTED).map(|app| match (sanitize_label(&app.name), app.paused) {
                (name, true) => Item(format!("{name} (paused)"), None),
                (name, false) => Item(name, Some(TrayAction::Pause(app.app_id.clone()))),
            });
        let requests = self.waiting.iter().take(REQUESTS_LISTED).map(|request| {
            let (agent, tool) = (sanitize_label(&request.agent_name), sanitize_label(&request.tool));
            Item(format!("{agent} asks for {tool} at {}", request.gate), Some(TrayAction::ShowRequests))
        });
        let mut menu = vec![
            Item("This computer".into(), None),
            Item(self.switch_line(&TimeZone::system()), None),
            Item("Turn remediation off".into(), self.is_switch_on().then_some(TrayAction::TurnOff)),
            Submenu("Pause an app", apps.collect()),
            Separator,
            Item(self.waiting_line(), self.has_waiting().then_some(TrayAction::ShowRequests)),
        ];
        menu.extend(requests);
        menu.extend([
            Separator,
            Item("Open Lanyard".into(), Some(TrayAction::Open)),
            Item("Quit and stop the broker".into(), Some(TrayAction::Quit)),
        ]);
        menu
    }

    pub(super) fn tooltip(&self) -> String {
        format!("{}. {}.", self.switch_line(&TimeZone::system()), self.waiting_line())
    }

    /// What a click on the icon itself does.
    pub(super) fn click(&self) -> TrayAction {
        if self.has_waiting() { TrayAction::ShowRequests } else { TrayAction::Open }
    }

    /// The app's icon, with an amber dot in its corner while remediation is on or a request waits.
    pub(super) fn picture(&self) -> Image<'static> {
        const SIDE: u32 = 128;
        const DOT_CENTRE: u32 = 94;
        let logo = tauri::include_image!("icons/128x128.png");
        let has_dot = self.is_switch_on() || self.has_waiting();
        let pixels =
            logo.rgba().as_chunks().0.iter().zip(0_u32..).flat_map(|(&pixel, index)| {
                match DOT_CENTRE.abs_diff(index % SIDE).pow(2) + DOT_CENTRE.abs_diff(index / SIDE).pow(2) {
                    squared if has_dot && squared < 27 * 27 => AMBER,
                    squared if has_dot && squared < 34 * 34 => WHITE,
                    _ => pixel,
                }
            });
        Image::new_owned(pixels.collect(), SIDE, SIDE)
    }

    pub(super) fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    fn is_switch_on(&self) -> bool {
        self.switch.as_ref().is_some_and(|switch| switch.enabled)
    }

    fn switch_line(&self, zone: &TimeZone) -> String {
        let Some(switch) = &self.switch else { return "The broker is not running".into() };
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
                let until = Timestamp::from(until).to_zoned_datetime(zone.clone());
                format!("Remediation is on{only} until {}", until.strftime("%H:%M"))
            }
        }
    }

    fn waiting_line(&self) -> String {
        match self.waiting.len() {
            0 => "No request is waiting".into(),
            1 => "1 request is waiting".into(),
            count => format!("{count} requests are waiting"),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde::de::DeserializeOwned;
    use serde_json::{Value, json};

    use super::TrayAction::*;
    use super::*;

    const NOON: &str = "2030-01-01T12:05:00Z";

    fn parse<T: DeserializeOwned>(value: Value) -> T {
        serde_json::from_str(&value.to_string()).unwrap()
    }

    fn running(switch: Value) -> TrayState {
        TrayState { switch: Some(parse(switch)), ..TrayState::default() }
    }

    fn app(id: &str, name: &str, paused: bool) -> App {
        parse(json!({
            "app_id": id, "name": name, "client_id": id, "scopes": ["read:data:*"], "token_ttl": 60,
            "status": "active", "paused": paused, "created_at": NOON, "updated_at": NOON,
        }))
    }

    fn request(agent: &str) -> WaitingRequest {
        parse(json!({
            "id": "r", "gate": "files", "tool": "write_file", "node_id": "n", "agent_name": agent, "agent_id": "a",
            "task_id": "t", "arguments": {}, "truncated": false, "asked_at": NOON, "expires_at": NOON,
        }))
    }

    /// All that can be clicked, in submenus too.
    fn clickable(menu: Vec<MenuEntry>) -> Vec<(String, TrayAction)> {
        let flatten = |entry| match entry {
            MenuEntry::Item(label, Some(action)) => vec![(label, action)],
            MenuEntry::Submenu(_, entries) => clickable(entries),
            MenuEntry::Item(_, None) | MenuEntry::Separator => Vec::new(),
        };
        menu.into_iter().flat_map(flatten).collect()
    }

    fn actions(state: &TrayState) -> Vec<TrayAction> {
        clickable(state.menu()).into_iter().map(|(_, action)| action).collect()
    }

    #[test]
    fn the_switch_can_be_turned_off_and_never_on() {
        assert_eq!(actions(&TrayState::default()), [Open, Quit]);
        assert_eq!(actions(&running(json!({"enabled": false}))), [Open, Quit]);
        assert_eq!(actions(&running(json!({"enabled": true}))), [TurnOff, Open, Quit]);
    }

    #[test]
    fn the_switch_is_described_with_its_gates_and_its_end_in_local_time() {
        let zone = TimeZone::fixed(jiff::tz::offset(2));
        for (switch, line) in [
            (json!({"enabled": false}), "Remediation is off"),
            (json!({"enabled": true, "until": NOON}), "Remediation is on until 14:05"),
            (json!({"enabled": true, "gates": ["a", "b"]}), "Remediation is on only for a and b"),
            (json!({"enabled": true, "gates": ["a", "b", "c"]}), "Remediation is on only for 3 gates"),
        ] {
            assert_eq!(running(switch).switch_line(&zone), line);
        }
        assert_eq!(TrayState::default().tooltip(), "The broker is not running. No request is waiting.");
    }

    #[test]
    fn an_app_is_paused_by_its_id_and_cannot_be_resumed() {
        let apps = vec![app("1", "twin", true), app("2", "twin", false)];
        assert_eq!(actions(&TrayState { apps, ..TrayState::default() }), [Pause("2".into()), Open, Quit]);
    }

    #[test]
    fn long_lists_are_cut_but_all_requests_are_counted() {
        let (waiting, apps) = (vec![request("agent"); 100], vec![app("1", "app", false); 100]);
        let menu = clickable(TrayState { switch: None, waiting, apps }.menu());
        let count = |wanted: &str| menu.iter().filter(|(label, _)| label == wanted).count();
        assert_eq!(count("app"), APPS_LISTED);
        assert_eq!(count("agent asks for write_file at files"), REQUESTS_LISTED);
        assert_eq!(count("100 requests are waiting"), 1);
    }

    /// In a Windows menu, `&` marks an access key and a tab starts a column.
    #[test]
    fn a_name_cannot_add_markup() {
        let name = "<b>&Quit\t\n\u{202e}";
        let state =
            TrayState { switch: None, waiting: vec![request(name)], apps: vec![app("1", name, false)] };
        let labels: String = clickable(state.menu()).into_iter().map(|(label, _)| label).collect();
        assert_eq!(labels.matches("\u{fffd}Quit").count(), 2);
        assert!(!labels.contains(['<', '&', '\t', '\n', '\u{202e}']));
    }

    #[test]
    fn the_dot_and_the_click_follow_the_switch_and_the_requests() {
        let has_dot = |state: &TrayState| state.picture().rgba().as_chunks().0[94 * 128 + 94] == AMBER;
        let (off, on) = (running(json!({"enabled": false})), running(json!({"enabled": true})));
        let asked = TrayState { waiting: vec![request("agent")], ..off.clone() };
        assert_eq!([&off, &on, &asked].map(has_dot), [false, true, true]);
        assert_eq!([&off, &on, &asked].map(TrayState::click), [Open, Open, ShowRequests]);
    }
}
