//! A disk that fails or stalls.

use futures_util::future::join_all;
use lanyard_api::RemediationUpdate;
use lanyard_policy::Reason;
use rusqlite::Connection;
use serde_json::json;

use crate::scene::{Scene, body};

pub(crate) const FAIL: &str =
    "CREATE TRIGGER fail BEFORE INSERT ON audit BEGIN SELECT raise(ABORT, 'no room'); END";
pub(crate) const MEND: &str = "DROP TRIGGER fail";

pub(crate) fn database(scene: &Scene) -> Connection {
    Connection::open(scene.folder.path().join("lanyard.db")).unwrap()
}

#[tokio::test]
async fn a_failed_commit_changes_neither_memory_nor_disk() {
    let mut scene = Scene::new().await;
    let token = scene.agent(300).await.token.access_token;
    let launch = scene.launch_token(300).await;

    database(&scene).execute_batch(FAIL).unwrap();
    assert_eq!(
        scene.broker.renewal().renew(&scene.holder(&token)).await.unwrap_err().reason,
        Reason::Internal
    );
    assert_eq!(scene.register(&launch, &scene.nonce()).await.unwrap_err().reason, Reason::Internal);
    assert!(scene.is_valid(&token) && !scene.broker.status().health().db_connected);

    database(&scene).execute_batch(MEND).unwrap();
    assert!(scene.register(&launch, &scene.nonce()).await.is_ok());
    assert!(scene.broker.status().health().db_connected);
    scene.restart().await;
    assert!(scene.is_valid(&token));
    assert_eq!(scene.credentials(json!({"kind": "agent"})).await.len(), 2);
}

#[tokio::test]
async fn events_that_could_not_be_saved_are_counted_once_however_often_their_summary_fails() {
    let scene = Scene::new().await;
    let admin = scene.admin().await;
    database(&scene).execute_batch(FAIL).unwrap();
    for _ in 0..3 {
        scene.broker.edit_tokens().create_edit_token(&admin, body(json!({"gate": "g"}))).await.unwrap_err();
        scene.broker.tidy().await;
        assert!(!scene.broker.status().health().db_connected);
    }

    database(&scene).execute_batch(MEND).unwrap();
    scene.broker.tidy().await;
    assert!(scene.broker.status().health().db_connected);
    scene.broker.tidy().await;
    let summaries = scene.events("failures_summarized").await;
    assert_eq!(summaries.iter().map(|event| event.record.facts.count).collect::<Vec<_>>(), [Some(3)]);
}

#[tokio::test]
async fn a_revocation_is_saved_though_its_row_cannot_be_found() {
    let mut scene = Scene::new().await;
    let token = scene.agent(300).await.token.access_token;
    assert_eq!(database(&scene).execute("DELETE FROM nodes WHERE kind = 'agent'", []), Ok(1));

    scene.broker.revocation().revoke(&scene.admin().await, body(json!({"level": "all"}))).await.unwrap();
    scene.restart().await;
    assert!(!scene.is_valid(&token));
    assert_eq!(scene.credentials(json!({"kind": "agent", "state": "revoked"})).await.len(), 1);
}

#[tokio::test]
async fn with_the_disk_failing_no_edit_is_allowed_and_the_switch_still_goes_off() {
    let scene = Scene::new().await;
    let (admin, token) = (scene.admin().await, scene.edit_token(json!({"gate": "g"})).await);
    let set_switch =
        |enabled| scene.broker.switch().set_remediation(&admin, RemediationUpdate::everywhere(enabled));
    set_switch(true).await.unwrap();

    database(&scene).execute_batch(FAIL).unwrap();
    assert_eq!(scene.check_edit(&token).await.unwrap_err().reason, Reason::Internal);
    assert!(set_switch(false).await.unwrap_err().detail.contains("remediation is off"));
    assert!(set_switch(true).await.is_err());

    database(&scene).execute_batch(MEND).unwrap();
    assert_eq!(scene.check_edit(&token).await.unwrap().reason, Some(Reason::RemediationDisabled.into()));
    assert_eq!(scene.credentials(json!({"kind": "edit_token"})).await[0].uses, 0);
}

#[tokio::test]
async fn while_the_disk_is_stuck_checks_answer_and_waiting_changes_share_a_commit() {
    let scene = Scene::new().await;
    let (admin, token) = (scene.admin().await, scene.agent(300).await.token.access_token);
    let commits = || {
        let metrics = scene.broker.status().metrics().unwrap();
        metrics
            .lines()
            .find_map(|line| line.strip_prefix("lanyard_commits_total ")?.parse::<u64>().ok())
            .unwrap()
    };
    let before = commits();

    let stuck = database(&scene);
    stuck.execute_batch("BEGIN IMMEDIATE").unwrap();
    let mint = || scene.broker.edit_tokens().create_edit_token(&admin, body(json!({"gate": "g"})));
    // Few enough that one poll queues them all.
    let mut minting = Box::pin(join_all((0..25).map(|_| mint())));
    assert!(futures_util::poll!(&mut minting).is_pending());
    assert!(scene.is_valid(&token) && !scene.is_valid(&"junk".into()));
    stuck.execute_batch("ROLLBACK").unwrap();

    assert!(minting.await.iter().all(Result::is_ok));
    assert!(commits() - before <= 2);
}

#[tokio::test]
async fn the_journal_stops_growing_under_steady_changes_and_shrinks_after_a_long_read() {
    const LIMIT: u64 = 17 << 20;
    let scene = Scene::new().await;
    let admin = scene.admin().await;
    let journal = || std::fs::metadata(scene.folder.path().join("lanyard.db-wal")).unwrap().len();
    let mint = || scene.broker.edit_tokens().create_edit_token(&admin, body(json!({"gate": "g"})));

    let before = journal();
    mint().await.unwrap();
    let each = journal() - before;
    for _ in 0..2 * LIMIT / each {
        mint().await.unwrap();
    }
    assert!((LIMIT / 2..LIMIT).contains(&journal()), "{} bytes", journal());

    let reading = database(&scene);
    reading.execute_batch("BEGIN; SELECT count(*) FROM nodes").unwrap();
    while journal() <= 24 << 20 {
        mint().await.unwrap();
    }
    drop(reading);
    for _ in 0..2 {
        mint().await.unwrap();
    }
    assert!(journal() <= 20 << 20, "{} bytes", journal());
}

#[tokio::test]
async fn an_admins_revocation_goes_ahead_of_grants_that_were_waiting() {
    let scene = Scene::new().await;
    let (admin, agent) = (scene.admin().await, scene.agent(300).await);
    let delegation = || body(json!({"delegate_to": agent.agent_id, "scope": ["read:data:x"]}));
    let holder = scene.holder(&agent.token.access_token);

    let stuck = database(&scene);
    stuck.execute_batch("BEGIN IMMEDIATE").unwrap();
    // The writer takes one batch at most before it is stuck, and the rest waits behind that.
    let granting = join_all((0..600).map(|_| scene.broker.delegation().delegate(&holder, delegation())));
    let revoking = scene.broker.revocation().revoke(&admin, body(json!({"level": "all"})));
    let mut both = Box::pin(tokio::task::unconstrained(futures_util::future::join(granting, revoking)));
    assert!(futures_util::poll!(&mut both).is_pending());
    stuck.execute_batch("ROLLBACK").unwrap();

    let (grants, revoked) = both.await;
    let granted = grants.iter().filter(|grant| grant.is_ok()).count();
    assert!(granted <= 256, "{granted}");
    assert_eq!(revoked.unwrap().count, 1 + granted);
}

#[tokio::test]
async fn a_broker_saves_nothing_once_another_has_written_to_its_database() {
    let scene = Scene::new().await;
    let head = |scene: &Scene| {
        database(scene)
            .query_one("SELECT * FROM audit_head", [], |row| {
                (0..row.as_ref().column_count())
                    .map(|index| row.get::<_, rusqlite::types::Value>(index))
                    .collect::<Result<Vec<_>, _>>()
            })
            .unwrap()
    };
    let earlier = head(&scene);
    let admin = scene.admin().await;
    // A properly sealed end of the trail, but not the one that this broker left.
    let marks = vec!["?"; earlier.len()].join(", ");
    database(&scene)
        .execute(&format!("REPLACE INTO audit_head VALUES ({marks})"), rusqlite::params_from_iter(earlier))
        .unwrap();

    let refusal =
        scene.broker.edit_tokens().create_edit_token(&admin, body(json!({"gate": "g"}))).await.err().unwrap();
    assert!(refusal.detail.contains("another program has written"), "{}", refusal.detail);
    assert_eq!(scene.broker.status().health().status, "degraded");
}
