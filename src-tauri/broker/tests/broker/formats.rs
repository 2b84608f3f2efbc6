//! Each folder in tests/fixtures was written by a release, and every later release must open it unchanged.

use std::fs;
use std::path::{Path, PathBuf};

use lanyard_api::{RemediationUpdate, Secret};
use lanyard_broker::Remote;
use lanyard_broker::storage::DenyListRecord;
use lanyard_policy::Reason;
use serde::Serialize;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::scene::{Scene, body};

/// No program can listen on port 0.
const NOWHERE: &str = "http://127.0.0.1:0";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures").join(name)
}

/// A copy of the folder at the moment when it was made, and what was known of it then.
async fn open(name: &str) -> (Scene, Value) {
    let known: Value = serde_json::from_slice(&fs::read(fixture(name).join("known.json")).unwrap()).unwrap();
    let folder = TempDir::new().unwrap();
    fs::copy(fixture(name).join("data/lanyard.db"), folder.path().join("lanyard.db")).unwrap();
    let passphrase = body(known["passphrase"].clone());
    (Scene::in_folder(folder, passphrase, known["made_at"].as_i64().unwrap()).await, known)
}

/// A later release may add fields, and events after the last.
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

fn remote() -> Remote {
    let (admin_secret, ca_pem) = ("a made-up admin secret".into(), Some("a made-up certificate".into()));
    Remote { url: NOWHERE.into(), admin_secret, ca_pem, client_certificate: None }
}

fn upstream() -> Value {
    json!({"endpoint": NOWHERE, "region": "r", "bucket": "b", "access_key_id": "made", "secret_access_key": "up"})
}

fn deny_list() -> Value {
    json!({"endpoint": NOWHERE, "refresh_seconds": 60})
}

#[tokio::test]
async fn format_1_holds_every_record() {
    let (scene, known) = open("format-1").await;
    let (broker, admin) = (&scene.broker, scene.admin().await);
    assert_holds(scene.credentials(json!({"limit": 1000})).await, &known["credentials"]);
    let events =
        broker.audit().audit_events(&scene.admin().await, body(json!({"limit": 1000}))).await.unwrap();
    assert_eq!(events.total, events.events.len() as u64);
    assert_holds(events.events, &known["events"]);
    assert!(broker.audit().verify_audit(&scene.admin().await).await.unwrap().intact);
    assert_holds(broker.apps().list_apps(&scene.admin().await).await.unwrap().apps, &known["apps"]);
    assert_holds(broker.secrets().list_secrets(&admin).secrets, &known["secrets"]);
    assert_holds(broker.issuers().list_issuers(&admin).issuers, &known["issuers"]);
    assert_holds(broker.status().jwks().keys, &known["keys"]);

    let gate = broker.calls().gate(&"billing".parse().unwrap()).unwrap();
    assert_holds(gate.definition(), &known["gate"]);
    assert_eq!(gate.fill("{{secret:billing-key}}", str::to_owned).unwrap().expose(), "a made-up key");
    let fields = |remote: &Remote| json!([remote.url, remote.admin_secret, remote.ca_pem]);
    assert_eq!(fields(&broker.remotes().list()[0].1), fields(&remote()));
    assert_holds(&broker.storage_settings().upstream().unwrap().definition, &upstream());
    assert_holds(&broker.storage_settings().deny_list().unwrap().0, &deny_list());
}

#[tokio::test]
async fn format_1_still_grants_and_refuses_as_it_did() {
    let (scene, known) = open("format-1").await;
    let broker = &scene.broker;
    let tokens = |name: &str| body::<Vec<Secret>>(known[name].clone());
    let opens_storage = |token: &Secret| broker.storage().authenticate_storage(token, "test").is_ok();
    assert!(tokens("live").iter().all(|token| scene.is_valid(token)));
    assert!(!tokens("ended").iter().any(|token| scene.is_valid(token)));
    assert!(tokens("live_storage").iter().all(opens_storage));
    assert!(!tokens("ended_storage").iter().any(opens_storage));
    broker.sessions().log_in_admin(&body(json!({"secret": known["admin_secret"]})), |_| ()).await.unwrap();
    broker.sessions().log_in_app(&body(known["app_login"].clone())).await.unwrap();

    let launch = body(known["launch_token"].clone());
    for (task, is_closed) in [("open", false), ("closed-to-all", true), ("closed-to-reports", true)] {
        let refusal = scene.register_as(&launch, &scene.nonce(), task, &["read:data:*"]).await.err();
        assert_eq!(refusal.map(|refusal| refusal.reason), is_closed.then_some(Reason::TaskRevoked));
    }

    broker.switch().set_remediation(&scene.admin().await, RemediationUpdate::everywhere(true)).await.unwrap();
    for (token, allowed) in [
        (&known["outside"]["allowed"], true),
        (&known["outside"]["denied"], false),
        (&known["used_edit_token"], true),
        (&known["used_edit_token"], false),
    ] {
        let verdict =
            broker.calls().check_edit(body(json!({"token": token, "gate": "billing"})), None).await.unwrap();
        assert_eq!(verdict.allowed, allowed);
    }
}

#[tokio::test]
#[ignore = "a step of tests/fixtures/make.py"]
async fn finish_a_new_folder() {
    let name = std::env::var("NEW_FORMAT").unwrap();
    let (scene, _) = open(&name).await;
    let (broker, admin) = (&scene.broker, scene.admin().await);
    broker.remotes().save(body(json!("office")), remote()).await.unwrap();
    let upstream = broker.storage_settings().propose_upstream(body(upstream())).unwrap();
    broker.storage_settings().configure_upstream(&admin, Some(upstream), "set".into()).await.unwrap();
    broker
        .storage_settings()
        .configure_deny_list(&admin, Some(DenyListRecord(body(deny_list()))), "set".into())
        .await
        .unwrap();
    broker.close().await;
    fs::copy(scene.folder.path().join("lanyard.db"), fixture(&name).join("data/lanyard.db")).unwrap();
}
