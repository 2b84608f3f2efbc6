//! A real broker classifies made-up tokens, and real ones with a part replaced. It takes none but the real.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use lanyard_api::{SaveCondition, Secret, Time, TokenKind};
use lanyard_broker::privilege::View;
use lanyard_broker::{Allowed, Broker, Clock, Config, Unlock};
use lanyard_policy::Mode;
use libfuzzer_sys::fuzz_target;
use serde_json::{from_value, json};
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};

struct Scene {
    broker: Broker,
    admin: Allowed<View>,
    real: [Secret; 2],
    _folder: TempDir,
}

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Builder::new_current_thread().build().unwrap());
static SCENE: LazyLock<Scene> = LazyLock::new(|| RUNTIME.block_on(open()));

async fn open() -> Scene {
    let config = Config {
        mode: Mode::Production,
        trust_domain: "fuzz.local".into(),
        issuer: "fuzz".into(),
        audience: None,
        max_ttl: 3600,
        admin_secret: None,
        edit_secrets: Vec::new(),
        remediation_at_start: true,
        storage_secret: None,
        storage_strict: false,
        max_app_credentials: 100,
        max_agent_credentials: 100,
        calls_days: 1,
        calls_max_bytes: 1 << 20,
        accepts_lost_records: false,
    };
    let folder = TempDir::new().unwrap();
    let unlock = Unlock { passphrase: Some("fuzz".into()), keyring_timeout: Duration::ZERO };
    let clock = Clock::new(|| Time::from_micros(1_800_000_000_000_000));
    let broker = Broker::open(folder.path().into(), config, unlock, clock).await.unwrap();
    let token = broker.sessions().log_in_owner().await.unwrap().token.access_token;
    let caller = broker.authenticate(Some(&token), "fuzz").unwrap();
    let admin = broker.allow(caller.clone()).unwrap();

    // Nothing is sent through it, and no program can listen on port 0.
    let gate = from_value(json!({"kind": "http", "url": "http://127.0.0.1:0"})).unwrap();
    broker
        .gates()
        .save_gate(&admin, true, "g".parse().unwrap(), gate, SaveCondition::default())
        .await
        .unwrap();
    let edit = broker
        .edit_tokens()
        .create_edit_token(&broker.allow(caller.clone()).unwrap(), from_value(json!({"gate": "g"})).unwrap())
        .await
        .unwrap();
    let stored = broker
        .storage_tokens()
        .create_storage_token(&caller, from_value(json!({"user": "u"})).unwrap())
        .await
        .unwrap();
    Scene { admin: broker.allow(caller).unwrap(), broker, real: [edit.token, stored.token], _folder: folder }
}

fuzz_target!(init: LazyLock::force(&SCENE), |input: &[u8]| {
    let Some((&how, bytes)) = input.split_first() else { return };
    let Scene { broker, admin, real, .. } = &*SCENE;
    let real = real[usize::from(how & 1)].expose();
    let mut parts: Vec<String> = real.split('.').map(Into::into).collect();
    match parts.get_mut(usize::from(how >> 1 & 3)) {
        Some(part) => *part = BASE64_URL_SAFE_NO_PAD.encode(bytes),
        None => parts = vec![String::from_utf8_lossy(bytes).into()],
    }
    let token = Secret::from(parts.join("."));
    // Inspect finds a token inside other text.
    let is_real = token.expose() == real;
    if !is_real && token.expose().contains(real) {
        return;
    }

    let found = RUNTIME.block_on(broker.inspection().inspect(admin, &token)).unwrap();
    assert_eq!(found.kind.is_any_of(&[TokenKind::Lanyard, TokenKind::Storage]), is_real);
    assert_eq!(found.fault.is_none(), is_real);
    assert!(is_real || found.gates.iter().all(|gate| gate.read.refusal.is_some() && gate.edit.refusal.is_some()));
});
