//! Expiry, renewal and pruning, by a clock that the test sets.

use lanyard_api::{CredentialState, RemediationUpdate};
use lanyard_policy::Reason;
use serde_json::json;

use crate::scene::{DAY, Scene, body};

#[tokio::test]
async fn a_token_is_good_up_to_its_expiry_and_not_at_it() {
    let scene = Scene::new().await;
    let token = scene.agent(300).await.token.access_token;
    scene.set_clock(299);
    assert!(scene.is_valid(&token));
    scene.set_clock(300);
    assert!(!scene.is_valid(&token));
    assert_eq!(
        scene.events("token_auth_failed").await[0].record.facts.reason,
        Some(Reason::TokenExpired.into())
    );
}

#[tokio::test]
async fn a_token_that_expires_while_its_request_waits_is_refused() {
    let scene = Scene::new().await;
    let holder = scene.holder(&scene.agent(300).await.token.access_token);
    scene.set_clock(300);
    assert_eq!(scene.broker.renewal().renew(&holder).await.unwrap_err().reason, Reason::TokenExpired);
    assert_eq!(scene.credentials(json!({"kind": "agent"})).await[0].renewals, 0);
}

#[tokio::test]
async fn setting_the_clock_back_revives_nothing() {
    let mut scene = Scene::new().await;
    let (short, long) = (scene.agent(60).await.token.access_token, scene.agent(600).await.token.access_token);
    scene.set_clock(100);
    assert!(!scene.is_valid(&short));
    scene.set_clock(10);
    assert!(!scene.is_valid(&short), "before the writer has caught up");
    scene.broker.tidy().await;
    assert!(!scene.is_valid(&short), "after it has");
    scene.restart().await;
    assert!(!scene.is_valid(&short), "after a restart");
    assert!(scene.is_valid(&long));
}

#[tokio::test]
async fn a_clock_that_was_years_ahead_does_not_stop_later_tokens_from_working_or_expiring() {
    let scene = Scene::new().await;
    scene.set_clock(3650 * DAY);
    scene.broker.tidy().await;
    scene.set_clock(0);
    let token = scene.agent(60).await.token.access_token;
    assert!(scene.is_valid(&token));
    scene.set_clock(60);
    assert!(!scene.is_valid(&token));
}

#[tokio::test]
async fn a_delegate_is_clamped_to_its_source_at_issue_and_at_renewal() {
    let scene = Scene::new().await;
    let (source, other) = (scene.agent(100).await.token.access_token, scene.agent(DAY).await);
    scene.set_clock(50);
    let delegate = scene.delegate(&source, &other, 80).await;
    assert_eq!(delegate.expires_in, 50);
    scene.set_clock(70);
    let delegate = scene.renew(&delegate.access_token).await;
    assert_eq!(delegate.expires_in, 30);

    assert_eq!(scene.renew(&source).await.expires_in, 100);
    let delegate = scene.renew(&delegate.access_token).await;
    assert_eq!(delegate.expires_in, 80, "its own lifetime, now that there is room for it");
    scene.set_clock(150);
    assert!(!scene.is_valid(&delegate.access_token));
}

#[tokio::test]
async fn renewing_with_the_clock_set_back_leaves_no_delegate_to_outlive_its_source() {
    let scene = Scene::new().await;
    let (source, other) = (scene.agent(100).await.token.access_token, scene.agent(DAY).await);
    let delegate = scene.delegate(&source, &other, 100).await.access_token;
    scene.set_clock(-1000);
    let source = scene.renew(&source).await.access_token;
    for moment in [-800, 99, 100] {
        scene.set_clock(moment);
        assert_eq!(scene.is_valid(&delegate), scene.is_valid(&source), "at {moment}");
    }
}

#[tokio::test]
async fn a_launch_token_and_a_nonce_each_last_30_seconds() {
    let scene = Scene::new().await;
    let (old_launch, old_nonce) = (scene.launch_token(300).await, scene.nonce());
    scene.set_clock(30);
    let launch = scene.launch_token(300).await;
    assert_eq!(scene.register(&launch, &old_nonce).await.unwrap_err().reason, Reason::BadNonce);
    assert!(scene.register(&old_launch, &scene.nonce()).await.is_err());
    assert!(scene.credentials(json!({"kind": "agent"})).await.is_empty());
    assert!(scene.register(&launch, &scene.nonce()).await.is_ok());
}

#[tokio::test]
async fn a_full_pool_of_nonces_refuses_until_they_expire() {
    let scene = Scene::new().await;
    let issued = (0..60_000).take_while(|_| scene.broker.registration().challenge().is_ok()).count();
    assert_eq!(issued, 50_000);
    assert_eq!(scene.broker.registration().challenge().unwrap_err().reason, Reason::RateLimited);
    scene.set_clock(30);
    assert!(scene.broker.registration().challenge().is_ok());
}

#[tokio::test]
async fn an_agent_outlasts_its_launch_token_and_is_still_ended_through_it() {
    let mut scene = Scene::new().await;
    let launch = scene.launch_token(DAY).await;
    let mut token = scene.register(&launch, &scene.nonce()).await.unwrap().token.access_token;
    for half_days in 1..=20 {
        scene.set_clock(half_days * DAY / 2);
        token = scene.renew(&token).await.access_token;
        scene.broker.tidy().await;
    }
    scene.restart().await;
    assert!(scene.is_valid(&token));
    let revocation = body(json!({"level": "token", "target": launch.id}));
    assert_eq!(scene.broker.revocation().revoke(&scene.admin().await, revocation).await.unwrap().count, 1);
    assert!(!scene.is_valid(&token));
}

#[tokio::test]
async fn ended_credentials_leave_memory_at_expiry_and_the_tree_after_7_days() {
    let scene = Scene::new().await;
    scene.agent(60).await;
    scene.set_clock(60);
    scene.broker.tidy().await;
    assert_eq!(scene.credentials(json!({"app_id": scene.app_id, "current": true})).await.len(), 1);

    scene.set_clock(60 + 7 * DAY);
    scene.broker.tidy().await;
    let states: Vec<_> =
        scene.credentials(json!({"app_id": scene.app_id})).await.iter().map(|node| node.state).collect();
    assert_eq!(states, [CredentialState::Live, CredentialState::Spent, CredentialState::Expired]);

    scene.set_clock(61 + 7 * DAY);
    scene.broker.tidy().await;
    assert_eq!(scene.credentials(json!({"app_id": scene.app_id})).await.len(), 1);
    assert_eq!(scene.events("agent_registered").await.len(), 1);
}

#[tokio::test]
async fn the_switch_goes_off_when_its_time_is_up_and_stays_off() {
    let scene = Scene::new().await;
    let token = scene.edit_token(json!({"gate": "g"})).await;
    scene
        .broker
        .switch()
        .set_remediation(
            &scene.admin().await,
            RemediationUpdate { enabled: true, for_seconds: Some(60), gates: None },
        )
        .await
        .unwrap();
    scene.set_clock(59);
    assert!(scene.check_edit(&token).await.unwrap().allowed);
    for moment in [60, 30] {
        scene.set_clock(moment);
        assert_eq!(scene.check_edit(&token).await.unwrap().reason, Some(Reason::RemediationDisabled.into()));
        scene.broker.tidy().await;
    }
    assert_eq!(scene.events("remediation_disabled").await.len(), 1);
    assert_eq!(scene.credentials(json!({"kind": "edit_token"})).await[0].uses, 1);
}

#[tokio::test]
async fn an_expired_edit_token_is_refused_in_either_format() {
    let scene = Scene::new().await;
    scene
        .broker
        .switch()
        .set_remediation(&scene.admin().await, RemediationUpdate::everywhere(true))
        .await
        .unwrap();
    for (format, start) in [("jwt", 0), ("opaque", 900)] {
        let token = scene.edit_token(json!({"gate": "g", "format": format})).await;
        scene.set_clock(start + 899);
        assert!(scene.check_edit(&token).await.unwrap().allowed);
        scene.set_clock(start + 900);
        assert_eq!(scene.check_edit(&token).await.unwrap().reason, Some(Reason::NoEditScope.into()));
    }
}

#[tokio::test]
async fn past_100_failures_in_a_second_the_rest_are_one_summary() {
    let scene = Scene::new().await;
    for _ in 0..250 {
        assert!(!scene.is_valid(&"junk".into()));
    }
    scene.set_clock(1);
    assert!(!scene.is_valid(&"junk".into()));
    scene.broker.tidy().await;
    assert_eq!(scene.events("token_auth_failed").await.len(), 101);
    let counts: Vec<_> =
        scene.events("failures_summarized").await.iter().map(|event| event.record.facts.count).collect();
    assert_eq!(counts, [Some(150)]);
}
