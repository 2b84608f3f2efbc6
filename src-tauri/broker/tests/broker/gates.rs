use std::pin::pin;
use std::sync::Arc;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use lanyard_api::{CredentialState, RemediationUpdate, Secret};
use lanyard_policy::Reason;
use parking_lot::Mutex;
use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;

use crate::scene::{DAY, START, Scene, body};

async fn switched_on() -> Scene {
    let scene = Scene::new().await;
    scene.define_gate().await;
    scene
        .broker
        .switch()
        .set_remediation(&scene.admin().await, RemediationUpdate { enabled: true, for_seconds: None })
        .await
        .unwrap();
    scene
}

/// An agent that may read at the gate, and so may ask to edit.
async fn asker(scene: &Scene, lifetime: i64) -> Secret {
    let scopes = ["read:gate/g:*"];
    let admin = scene.admin().await;
    scene
        .broker
        .apps()
        .update_app(&admin, scene.app_id.clone(), body(json!({"scopes": scopes})))
        .await
        .unwrap();
    let new =
        json!({"agent_name": "a", "allowed_scope": scopes, "max_ttl": lifetime, "app_id": scene.app_id});
    let launch = scene.broker.launch_tokens().launch_as_admin(&admin, body(new)).await.unwrap().launch_token;
    scene.register_as(&launch, &scene.nonce(), "t", &scopes).await.unwrap().token.access_token
}

#[tokio::test]
async fn a_request_waits_for_50_seconds_and_then_lapses() {
    let scene = switched_on().await;
    let token = asker(&scene, 300).await;
    let mut call = pin!(scene.call(&token));
    assert!(futures_util::poll!(&mut call).is_pending());

    scene.set_clock(49);
    // Signing in is a commit, so the call has been woken and looks at the clock.
    let id = scene.waiting().await[0].id.clone();
    assert!(futures_util::poll!(&mut call).is_pending());

    scene.set_clock(50);
    let refusal = call.await.unwrap_err();
    assert_eq!(refusal.reason, Reason::ApprovalLapsed);
    assert!(refusal.detail.contains("50 seconds"));
    let late =
        scene.broker.calls().answer(&scene.admin().await, &id, body(json!({"decision": "allow"}))).await;
    assert_eq!(late.unwrap_err().reason, Reason::NotFound);
    assert_eq!(scene.events("approval_lapsed").await.len(), 1);
    assert!(scene.credentials(json!({"kind": "approval"})).await.is_empty());
}

#[tokio::test]
async fn an_answer_at_50_seconds_grants_nothing_even_before_the_call_has_noticed() {
    let scene = switched_on().await;
    let token = asker(&scene, 300).await;
    let mut call = pin!(scene.call(&token));
    assert!(futures_util::poll!(&mut call).is_pending());
    let id = scene.waiting().await[0].id.clone();

    scene.set_clock(50);
    let answer = body(json!({"decision": "allow", "for_seconds": 600}));
    assert!(scene.broker.calls().answer(&scene.admin().await, &id, answer).await.is_err());
    assert_eq!(call.await.unwrap_err().reason, Reason::ApprovalLapsed);
    assert!(scene.credentials(json!({"kind": "approval"})).await.is_empty());
}

#[tokio::test]
async fn an_approval_lasts_through_its_agents_renewals_and_expires_with_it() {
    let scene = switched_on().await;
    let token = asker(&scene, 100).await;
    scene.call_and_allow(&token, Some(DAY)).await;
    scene.set_clock(90);
    let token = scene.renew(&token).await.access_token;
    scene.set_clock(189);
    scene.call(&token).await.unwrap();

    scene.set_clock(190);
    assert_eq!(scene.credentials(json!({"kind": "approval"})).await[0].state, CredentialState::Expired);
}

/// An identity provider on loopback, with one key that it can withdraw.
struct Provider {
    key: Ed25519KeyPair,
    /// None makes it answer 503.
    document: Arc<Mutex<Option<String>>>,
}

impl Provider {
    async fn trusted_by(scene: &Scene) -> Self {
        let key = Ed25519KeyPair::generate().unwrap();
        let jwk =
            json!({"kty": "OKP", "crv": "Ed25519", "x": BASE64_URL_SAFE_NO_PAD.encode(key.public_key())});
        let document = Arc::new(Mutex::new(Some(json!({"keys": [jwk]}).to_string())));
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let issuer = json!({"jwks_url": format!("http://{}/", socket.local_addr().unwrap()), "gates": ["g"]});
        tokio::spawn(serve(socket, document.clone()));
        scene
            .broker
            .issuers()
            .save_issuer(&scene.admin().await, "idp".parse().unwrap(), body(issuer))
            .await
            .unwrap();
        Self { key, document }
    }

    fn edit_token(&self) -> Secret {
        let parts = [json!({"alg": "EdDSA"}), json!({"permission": "edit", "exp": START + DAY})];
        let signed = parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
        format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(self.key.sign(signed.as_bytes()))).into()
    }
}

async fn serve(socket: TcpListener, document: Arc<Mutex<Option<String>>>) {
    while let Ok((stream, _)) = socket.accept().await {
        let mut lines = BufReader::new(stream).lines();
        while lines.next_line().await.unwrap().is_some_and(|line| !line.is_empty()) {}
        let (status, json) = document.lock().clone().map_or((503, String::new()), |json| (200, json));
        let reply = format!(
            "HTTP/1.1 {status} -\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{json}",
            json.len()
        );
        lines.get_mut().write_all(reply.as_bytes()).await.unwrap();
    }
}

#[tokio::test]
async fn a_providers_keys_go_stale_after_5_minutes_whether_it_withdraws_them_or_is_down() {
    for later in [Some(json!({"keys": []}).to_string()), None] {
        let scene = switched_on().await;
        let provider = Provider::trusted_by(&scene).await;
        let token = provider.edit_token();
        assert!(scene.check_edit(&token).await.unwrap().allowed);

        let first = std::mem::replace(&mut *provider.document.lock(), later);
        scene.set_clock(299);
        assert!(scene.check_edit(&token).await.unwrap().allowed);
        scene.set_clock(300);
        assert_eq!(scene.check_edit(&token).await.unwrap().reason, Some(Reason::NoEditScope));

        *provider.document.lock() = first;
        assert!(scene.check_edit(&token).await.unwrap().allowed);
    }
}
