//! Storage tokens and the clock.

use lanyard_api::StorageToken;
use lanyard_broker::privilege::Grant;
use lanyard_policy::Reason;
use serde_json::json;

use crate::scene::{Scene, body};

async fn mint(scene: &Scene, ttl: i64) -> StorageToken {
    let new = body(json!({"user": "me", "ttl": ttl}));
    scene.broker.storage_tokens().create_storage_token(&*scene.admin::<Grant>().await, new).await.unwrap()
}

fn refusal(scene: &Scene, made: &StorageToken) -> Option<Reason> {
    scene.broker.storage().authenticate_storage(&made.token, "test").err().map(|refusal| refusal.reason)
}

#[tokio::test]
async fn an_expired_storage_token_stays_expired_though_the_clock_goes_back() {
    let mut scene = Scene::new().await;
    let made = mint(&scene, 60).await;
    scene.set_clock(59);
    assert_eq!(refusal(&scene, &made), None);
    scene.set_clock(60);
    assert_eq!(refusal(&scene, &made), Some(Reason::TokenExpired));

    scene.broker.tidy().await;
    scene.set_clock(1);
    scene.restart().await;
    assert_eq!(refusal(&scene, &made), Some(Reason::TokenExpired));
}

#[tokio::test]
async fn a_revoked_token_is_in_the_feed_until_it_expires_and_is_never_good_again() {
    let scene = Scene::new().await;
    let (made, _live) = (mint(&scene, 60).await, mint(&scene, 30).await);
    let revocation = body(json!({"level": "token", "target": made.jti}));
    scene.broker.revocation().revoke(&scene.admin().await, revocation).await.unwrap();
    scene.set_clock(59);
    assert_eq!(scene.broker.storage_tokens().revoked_storage_tokens().jtis, [&*made.jti]);

    scene.set_clock(60);
    assert!(scene.broker.storage_tokens().revoked_storage_tokens().jtis.is_empty());
    scene.broker.tidy().await;
    assert_eq!(refusal(&scene, &made), Some(Reason::TokenExpired));
}
