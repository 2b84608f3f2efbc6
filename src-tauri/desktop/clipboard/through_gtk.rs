//! The clipboard on a Wayland desktop with neither the data-control protocol nor Xwayland. There only the focused
//! window can copy, so this goes through GTK, on the main thread.

use std::sync::{Arc, mpsc};

use arboard::Error;
use gtk::prelude::*;
use gtk::{Clipboard, TargetEntry, TargetFlags, Window, gdk, glib};
use lanyard_api::Secret;

use super::ClearSecret;

const TEXT: [&str; 3] = ["text/plain;charset=utf-8", "text/plain", "UTF8_STRING"];
/// Asks clipboard managers to keep no copy. It is offered first, since Weston keeps the first type whatever it is.
const HINT: &str = "x-kde-passwordManagerHint";

pub(super) fn copy(secret: Secret) -> Result<ClearSecret, Error> {
    let (secret, (done, outcome)) = (Arc::new(secret), mpsc::channel());
    // GTK drops its reference when something else is copied.
    let offered = Arc::downgrade(&secret);
    glib::idle_add_once(move || drop(done.send(offer(secret))));
    outcome.recv().map_err(|_| Error::ClipboardNotSupported)??;
    Ok(Box::new(move || {
        let offered = offered.clone();
        // Not waited for, since at exit the main thread waits for this one. The offer then ends with the process.
        glib::idle_add_once(move || {
            if offered.strong_count() > 0 {
                // An offer that is only withdrawn can be put back by a desktop that has kept a copy.
                Clipboard::get(&gdk::SELECTION_CLIPBOARD).set_text("");
            }
        });
        Ok(())
    }))
}

fn offer(secret: Arc<Secret>) -> Result<(), Error> {
    // The compositor would ignore the offer, and say nothing.
    if !Window::list_toplevels().iter().filter_map(Cast::downcast_ref::<Window>).any(Window::is_active) {
        return Err(Error::Unknown { description: "this desktop lets only the focused window copy".into() });
    }
    let targets = [HINT].into_iter().chain(TEXT).map(|name| TargetEntry::new(name, TargetFlags::empty(), 0));
    let is_offered = Clipboard::get(&gdk::SELECTION_CLIPBOARD).set_with_data(
        &targets.collect::<Vec<_>>(),
        move |_, paste, _| {
            let text = if paste.target().name() == HINT { "secret" } else { secret.expose() };
            paste.set(&paste.target(), 8, text.as_bytes());
        },
    );
    is_offered.then_some(()).ok_or(Error::ClipboardOccupied)
}
