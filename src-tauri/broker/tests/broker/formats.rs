//! Each folder in tests/fixtures was written by a release, and every later release must open it unchanged.

use std::fs;
use std::path::{Path, PathBuf};

use futures_util::TryStreamExt;
use lanyard_api::{RemediationUpdate, Secret};
use lanyard_broker::Remote;
use lanyard_broker::storage::DenyListRecord;
use lanyard_policy::Reason;
use serde::Serialize;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::disk::database;
use crate::scene::{DAY, Scene, body};

/// Format 2 was never released.
const FORMATS: [&str; 2] = ["format-1", "format-3"];
/// No program can listen on port 0.
const NOWHERE: &str = "http://127.0.0.1:0";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures").join(name)
}

/// A copy of the folder, some seconds after it was made, and what was known of it then.
async fn open(name: &str, seconds_later: i64) -> (Scene, Value) {
    let known: Value = serde_json::from_slice(&fs::read(fixture(name).join("known.json")).unwrap()).unwrap();
    let folder = TempDir::new().unwrap();
    copy_database(&fixture(name).join("data"), folder.path());
    let (passphrase, now) = (body(known["passphrase"].clone()), known["made_at"].as_i64().unwrap());
    (Scene::in_folder(folder, passphrase, now + seconds_later).await, known)
}

fn copy_database(from: &Path, to: &Path) {
    for file in ["lanyard.db", "lanyard.lock"] {
        fs::copy(from.join(file), to.join(file)).unwrap();
    }
}

/// A later release may add fields, and events after the last.
#[track_caller]
fn assert_holds(found: impl Serialize, known: &Value) {
    let found = json!(found);
    match known {
        Value::Object(fields) => fields.iter().for_each(|(name, known)| assert_holds(&found[name], known)),
        Value::Array(items) if items.first().is_some_and(Value::is_object) => {
            items.iter().enumerate().for_each(|(index, known)| assert_holds(&found[index], known));
        }
        _ => assert_eq!(&found, known),
    }
}

/// Format 1 had no client certificate, session token or headers.
fn settings(name: &str) -> (Remote, Value, Value) {
    let (admin_secret, ca_pem) = ("a made-up admin secret".into(), Some("a made-up certificate".into()));
    let mut remote = Remote { url: NOWHERE.into(), admin_secret, ca_pem, client_certificate: None };
    let mut upstream = json!({"endpoint": NOWHERE, "region": "r", "bucket": "b", "access_key_id": "made", "secret_access_key": "up"});
    let mut deny_list = json!({"endpoint": NOWHERE, "refresh_seconds": 60});
    if name != "format-1" {
        remote.client_certificate = body(json!({"certificate_file": "/srv/a.pem", "key_file": "/srv/a.key"}));
        upstream["session_token"] = "a-made-up-session".into();
        deny_list["headers"] = json!({"X-Key": "a made-up feed key"});
    }
    (remote, upstream, deny_list)
}

fn tokens(known: &Value, name: &str) -> Vec<Secret> {
    body(known[name].clone())
}

/// `allowed`, or the reason for the refusal.
async fn check_edit(scene: &Scene, question: Value) -> Value {
    let verdict = scene.broker.calls().check_edit(body(question), None).await.unwrap();
    if verdict.allowed { "allowed".into() } else { json!(verdict.reason) }
}

async fn turn_switch_on(scene: &Scene) {
    let on = RemediationUpdate::everywhere(true);
    scene.broker.switch().set_remediation(&scene.admin().await, on).await.unwrap();
}

/// What no passing of time changes.
async fn assert_holds_settings(scene: &Scene, known: &Value, name: &str) {
    let (broker, admin) = (&scene.broker, scene.admin().await);
    assert!(broker.audit().verify_audit(&scene.admin().await).await.unwrap().intact);
    let events = broker.audit().audit_events(&scene.admin().await, body(json!({"limit": 1000}))).await;
    assert_holds(events.unwrap().events, &known["events"]);
    assert_holds(broker.issuers().list_issuers(&admin).issuers, &known["issuers"]);

    let gate = broker.calls().gate(&"billing".parse().unwrap()).unwrap();
    assert_holds(gate.definition(), &known["gate"]);
    assert_eq!(gate.fill("{{secret:billing-key}}", str::to_owned).unwrap().expose(), "a made-up key");

    let (remote, upstream, deny_list) = settings(name);
    let fields = |it: &Remote| json!([it.url, it.admin_secret, it.ca_pem, it.client_certificate]);
    assert_eq!(fields(&broker.remotes().list()[0].1), fields(&remote));
    assert_holds(&broker.storage_settings().upstream().unwrap().definition, &upstream);
    assert_holds(&broker.storage_settings().deny_list().unwrap().0, &deny_list);

    broker.sessions().log_in_admin(&body(json!({"secret": known["admin_secret"]})), |_| ()).await.unwrap();
    broker.sessions().log_in_app(&body(known["app_login"].clone())).await.unwrap();
}

#[tokio::test]
async fn each_format_holds_every_record() {
    for name in FORMATS {
        let (scene, known) = open(name, 0).await;
        let (broker, admin) = (&scene.broker, scene.admin().await);
        assert_holds(scene.credentials(json!({"limit": 1000})).await, &known["credentials"]);
        assert_holds(broker.apps().list_apps(&scene.admin().await).await.unwrap().apps, &known["apps"]);
        assert_holds(broker.secrets().list_secrets(&admin).secrets, &known["secrets"]);
        assert_holds(broker.status().jwks().keys, &known["keys"]);
        assert_holds_settings(&scene, &known, name).await;
    }
}

#[tokio::test]
async fn format_3_holds_the_records_that_it_added() {
    let (scene, known) = open("format-3", 0).await;
    let (broker, admin) = (&scene.broker, scene.admin().await);
    assert_holds(broker.people().people(&admin).people, &known["people"]);
    assert_holds(broker.webhooks().webhooks(&admin).webhooks, &known["webhooks"]);
    assert_holds(broker.requests().list_requests(&scene.admin().await).requests, &known["requests"]);
    let ended = broker.requests().ended_requests(&scene.admin().await).await.unwrap();
    assert_holds(ended.requests, &known["ended_requests"]);
    let calls = broker.call_record().list_calls(&scene.admin().await, body(json!({"limit": 1000}))).await;
    assert_holds(calls.unwrap().calls, &known["calls"]);

    let gate = |name: &str| broker.calls().gate(&name.parse().unwrap()).unwrap();
    assert!(gate("files").pin("look_with_token").is_some() && gate("unreviewed").needs_review());
    assert!(gate("files").changed_tools().map(|(tool, _)| tool).eq(["look"]));
    assert_eq!(gate("tracker").sign_in().unwrap().access_token.expose(), known["access_token"]);
}

#[tokio::test]
async fn each_format_still_grants_and_refuses_as_it_did() {
    for name in FORMATS {
        let (scene, known) = open(name, 0).await;
        let opens_storage =
            |token: &Secret| scene.broker.storage().authenticate_storage(token, "test").is_ok();
        assert!(tokens(&known, "live").iter().all(|token| scene.is_valid(token)), "{name}");
        assert!(!tokens(&known, "ended").iter().any(|token| scene.is_valid(token)), "{name}");
        assert!(tokens(&known, "live_storage").iter().all(opens_storage), "{name}");
        assert!(!tokens(&known, "ended_storage").iter().any(opens_storage), "{name}");

        let launch = body(known["launch_token"].clone());
        for (task, is_closed) in [("open", false), ("closed-to-all", true), ("closed-to-reports", true)] {
            let refusal = scene.register_as(&launch, &scene.nonce(), task, &["read:data:*"]).await.err();
            assert_eq!(refusal.map(|refusal| refusal.reason), is_closed.then_some(Reason::TaskRevoked));
        }

        turn_switch_on(&scene).await;
        for (token, allowed) in [
            (&known["outside"]["allowed"], true),
            (&known["outside"]["denied"], false),
            (&known["used_edit_token"], true),
            (&known["used_edit_token"], false),
        ] {
            let verdict = check_edit(&scene, json!({"token": token, "gate": "billing"})).await;
            assert_eq!(verdict == "allowed", allowed, "{name}: {verdict}");
        }
    }
}

#[tokio::test]
async fn format_3_keeps_its_rules_grants_pauses_and_unfinished_revocation() {
    let (scene, known) = open("format-3", 0).await;
    turn_switch_on(&scene).await;
    for check in known["edit_checks"].as_array().unwrap() {
        assert_eq!(
            check_edit(&scene, check["question"].clone()).await,
            check["verdict"],
            "{}",
            check["what"]
        );
    }

    let marks = || database(&scene).query_one("SELECT count(*) FROM marks", [], |row| row.get(0));
    for left in [1, 0] {
        assert_eq!(marks(), Ok(left));
        assert!(!tokens(&known, "marked").iter().any(|token| scene.is_valid(token)));
        scene.broker.tidy().await;
    }
}

#[tokio::test]
async fn each_format_opens_years_later_with_its_settings_and_no_live_token() {
    for name in FORMATS {
        let (mut scene, known) = open(name, 50 * 365 * DAY).await;
        scene.broker.tidy().await;
        scene.restart().await;
        assert_holds_settings(&scene, &known, name).await;
        let once_issued = [tokens(&known, "live"), tokens(&known, "ended")].concat();
        assert!(!once_issued.iter().any(|token| scene.is_valid(token)), "{name}");
    }
}

#[tokio::test]
#[ignore = "a step of tests/fixtures/make.py"]
async fn finish_a_new_folder() {
    let name = std::env::var("NEW_FORMAT").unwrap();
    let (scene, known) = open(&name, 0).await;
    let (broker, admin) = (&scene.broker, scene.admin().await);
    let (remote, upstream, deny_list) = settings(&name);
    broker.remotes().save(body(json!("office")), remote).await.unwrap();
    let storage = broker.storage_settings();
    let upstream = storage.propose_upstream(body(upstream)).unwrap();
    storage.configure_upstream(&admin, Some(upstream), "set".into()).await.unwrap();
    storage.configure_deny_list(&admin, Some(DenyListRecord(body(deny_list))), "set".into()).await.unwrap();

    let new = body(json!({"passphrase": known["backup_passphrase"]}));
    let (chunks, _) = broker.backups().back_up(&scene.admin().await, new).await.unwrap();
    fs::write(fixture(&name).join("lanyard.backup"), chunks.try_concat().await.unwrap()).unwrap();
    broker.close().await;
    copy_database(scene.folder.path(), &fixture(&name).join("data"));
}
