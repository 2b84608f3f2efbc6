//! The page's types are generated from Rust's, and this test fails when they drift.

use std::collections::BTreeMap;

use lanyard_api::{
    Answer, AppUsage, AuditVerdict, DenyListFeed, Explanation, GateDefinition, GateRemoval, GateTool,
    Inspection, Preview, Revocation, Revoked, RotatedKey,
};
use lanyard_connect::{AppliedChange, ClientStatus, FoundServer};
use ts_rs::{Config, TS, TypeVisitor};

use crate::brokers::Startup;
use crate::command_error::CommandError;
use crate::commands::activity::{ActivityFilter, ActivityPage, Exported};
use crate::commands::apps::LaunchTokenForm;
use crate::commands::broker::{RemoteForm, SavedRemote};
use crate::commands::chain::EndedPage;
use crate::commands::connect::{Intent, Proposal};
use crate::commands::edit::EditTokenForm;
use crate::commands::gates::{IssuerForm, Presets};
use crate::commands::scopes::{Holding, Remark};
use crate::commands::storage::StorageTokenForm;
use crate::commands::upkeep::{BackupContents, Desk};
use crate::export::ExportFormat;
use crate::feed::FeedUpdate;
use crate::secret_holder::{CopiedSnippet, HeldSecret};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/ui/src/api/types.ts");
const COMMAND: &str = "UPDATE_TYPES=1 cargo test --bin lanyard-desktop";

struct Declarations {
    config: Config,
    by_name: BTreeMap<String, String>,
}

impl TypeVisitor for Declarations {
    fn visit<T: TS + 'static + ?Sized>(&mut self) {
        if T::output_path().is_none() {
            return;
        }
        let declaration = format!("\n{}export {}\n", T::docs().unwrap_or_default(), T::decl(&self.config));
        if self.by_name.insert(T::ident(&self.config), declaration).is_none() {
            T::visit_dependencies(self);
        }
    }
}

#[test]
fn the_pages_types_are_current() {
    let mut all = Declarations { config: Config::new().with_large_int("number"), by_name: BTreeMap::new() };
    <(Startup, FeedUpdate, CommandError, HeldSecret, CopiedSnippet, EndedPage, Remark, Holding)>::visit_generics(&mut all);
    <(EditTokenForm, LaunchTokenForm, Revocation, Preview, Revoked)>::visit_generics(&mut all);
    <(Presets, GateDefinition, GateTool, IssuerForm, Answer)>::visit_generics(&mut all);
    <(ClientStatus, FoundServer, Intent, Proposal, AppliedChange)>::visit_generics(&mut all);
    <(StorageTokenForm, DenyListFeed)>::visit_generics(&mut all);
    <(ActivityFilter, ActivityPage, AuditVerdict, ExportFormat, Exported)>::visit_generics(&mut all);
    <(Inspection, AppUsage, Explanation, GateRemoval)>::visit_generics(&mut all);
    <(RemoteForm, SavedRemote, RotatedKey, BackupContents, Desk)>::visit_generics(&mut all);
    let declarations: String = all.by_name.into_values().collect();
    let generated = format!("// Generated from Rust by `{COMMAND}`.\n{declarations}").replace(" \n", "\n");

    if std::env::var_os("UPDATE_TYPES").is_some() {
        std::fs::write(FILE, &generated).unwrap();
    }
    let committed = std::fs::read_to_string(FILE).unwrap().replace("\r\n", "\n");
    assert!(committed == generated, "{FILE} is out of date; run `{COMMAND}`");
}
