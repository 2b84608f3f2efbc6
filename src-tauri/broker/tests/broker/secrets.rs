//! What time does to a secret: the warnings of its expiry, and the end of the value before.

use lanyard_api::{Secret, Time};
use lanyard_policy::Reason;
use serde_json::json;

use crate::scene::{DAY, START, Scene};

#[tokio::test]
async fn the_value_before_lasts_for_seven_days_and_is_then_erased() {
    let scene = Scene::with_gate().await;
    scene.store_secret("key", "old").await;
    scene.store_secret("key", "new").await;
    let held = || {
        let gate = scene.broker.calls().gate(&"g".parse().unwrap()).unwrap();
        Vec::from_iter(gate.all_secrets().map(Secret::expose).map(String::from))
    };
    scene.set_clock(7 * DAY - 1);
    scene.broker.tidy().await;
    assert_eq!(held(), ["new", "old"]);

    scene.set_clock(7 * DAY);
    let refused =
        scene.broker.secrets().roll_back_secret(&scene.admin().await, true, "key".parse().unwrap()).await;
    assert_eq!(refused.unwrap_err().reason, Reason::Conflict);
    scene.broker.tidy().await;
    assert_eq!(held(), ["new"]);
}

#[tokio::test]
async fn an_expiry_is_told_once_fourteen_days_before_and_once_when_it_comes() {
    let scene = Scene::new().await;
    let expires_at = Time::from_micros(0).plus_seconds(START + 20 * DAY);
    scene.put_secret("key", json!({ "value": "a value", "expires_at": expires_at })).await.unwrap();
    for (seconds, expected) in [
        (6 * DAY - 1, [0, 0]),
        (6 * DAY, [1, 0]),
        (20 * DAY - 1, [1, 0]),
        (20 * DAY, [1, 1]),
        (30 * DAY, [1, 1]),
    ] {
        scene.set_clock(seconds);
        scene.broker.tidy().await;
        for (event_type, expected) in ["secret_expiring", "secret_expired"].into_iter().zip(expected) {
            assert_eq!(scene.events(event_type).await.len(), expected, "{event_type} after {seconds} s");
        }
    }
}
