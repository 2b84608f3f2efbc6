//! Reads the record page by page, newest first.

use lanyard_api::{CallFilter, RecordedCall};
use lanyard_client::Admin;

use super::RECORD;
use crate::error::{CliError, or_lacks};
use crate::output::pluralize;
use crate::terminal::eprint_line;

pub(super) const MAX_PAGE: u32 = 1000;

pub(super) struct CallPages<'a> {
    admin: &'a Admin,
    filter: CallFilter,
    /// Whether there is another page. One of a search can be empty, and still not be the last.
    pub has_more: bool,
    progress: f64,
    dropped: u64,
}

impl<'a> CallPages<'a> {
    pub(super) fn new(admin: &'a Admin, filter: CallFilter) -> Self {
        Self { admin, filter, has_more: true, progress: 0.0, dropped: 0 }
    }

    pub(super) async fn next(&mut self, limit: u32) -> Result<Vec<RecordedCall>, CliError> {
        self.filter.limit = Some(limit);
        let page = self.admin.list_calls(&self.filter).await.map_err(or_lacks(RECORD))?;
        (self.filter.after, self.has_more) = (page.next, page.next.is_some());
        (self.progress, self.dropped) = (page.progress, page.dropped);
        Ok(page.calls)
    }

    /// How much of the record has been looked through.
    pub(super) fn percent(&self) -> String {
        format!("{:.0}%", (self.progress * 100.0).floor())
    }

    pub(super) fn warn_of_dropped(&self) {
        if self.dropped > 0 {
            eprint_line(format_args!(
                "warning: the record has dropped {}, because it was full or could not be saved",
                pluralize(self.dropped, "call")
            ));
        }
    }
}
