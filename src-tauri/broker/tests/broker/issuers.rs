//! An identity provider's keys and the clock.

use std::sync::Arc;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use lanyard_api::Secret;
use lanyard_policy::Reason;
use parking_lot::Mutex;
use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;

use crate::scene::{DAY, START, Scene, body};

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
            .save_issuer(&scene.admin().await, "idp".parse().unwrap(), body(issuer), Default::default())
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
        let scene = Scene::with_gate().await;
        let provider = Provider::trusted_by(&scene).await;
        let token = provider.edit_token();
        assert!(scene.check_edit(&token).await.unwrap().allowed);

        let first = std::mem::replace(&mut *provider.document.lock(), later);
        scene.set_clock(299);
        assert!(scene.check_edit(&token).await.unwrap().allowed);
        scene.set_clock(300);
        assert_eq!(scene.check_edit(&token).await.unwrap().reason, Some(Reason::NoEditScope.into()));

        *provider.document.lock() = first;
        assert!(scene.check_edit(&token).await.unwrap().allowed);
    }
}

#[tokio::test]
async fn a_call_in_flight_ends_with_the_trust_in_its_provider_or_with_its_tokens_time() {
    let scene = Scene::with_gate().await;
    let token = Provider::trusted_by(&scene).await.edit_token();
    let (first, second) =
        (scene.call(&token).await.unwrap(), scene.call_tool("look", &[token]).await.unwrap());
    scene.set_clock(DAY + 59);
    second.check().unwrap();
    scene.set_clock(DAY + 60);
    assert_eq!(second.ended().await.reason, Reason::TokenExpired);

    scene.broker.issuers().remove_issuer(&scene.admin().await, "idp".parse().unwrap()).await.unwrap();
    assert_eq!(first.ended().await.reason, Reason::WrongIssuer);
}
