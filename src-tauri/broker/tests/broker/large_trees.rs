//! Revocations too large for one commit, and the limits on a tree's size.

use futures_util::future::join_all;
use lanyard_api::{CredentialState, RegisteredAgent, Secret};
use lanyard_policy::Reason;
use serde_json::{Value, json};

use crate::disk::{FAIL, MEND, database};
use crate::scene::{Scene, body};

const MANY: usize = 600;

async fn delegates(scene: &Scene, from: &RegisteredAgent, to: &RegisteredAgent, count: usize) -> Vec<Secret> {
    let made = join_all((0..count).map(|_| scene.delegate(&from.token.access_token, to, 300))).await;
    made.into_iter().map(|token| token.access_token).collect()
}

async fn revoke(scene: &Scene, revocation: Value) -> usize {
    let preview = scene
        .broker
        .revocation()
        .preview_revocation(&scene.admin().await, body(revocation.clone()))
        .await
        .unwrap();
    let count = scene.broker.revocation().revoke(&scene.admin().await, body(revocation)).await.unwrap().count;
    assert_eq!(count, preview.count);
    count
}

async fn listed(scene: &Scene, state: CredentialState) -> usize {
    let found = scene.credentials(json!({"kind": "delegate", "state": state, "limit": 1000})).await;
    assert!(found.iter().all(|node| node.state == state));
    found.len()
}

fn rows(scene: &Scene, table_and_condition: &str) -> usize {
    database(scene)
        .query_one(&format!("SELECT count(*) FROM {table_and_condition}"), [], |row| row.get(0))
        .unwrap()
}

#[tokio::test]
async fn a_large_revocation_rewrites_no_row_yet_is_exact_before_and_after_a_restart_and_its_tidying() {
    let mut scene = Scene::new().await;
    let (agent, helper) = (scene.agent(300).await, scene.agent(300).await);
    let ended = delegates(&scene, &agent, &helper, MANY).await;
    assert_eq!(revoke(&scene, json!({"level": "chain", "target": agent.agent_id})).await, MANY);
    assert_eq!((rows(&scene, "marks"), rows(&scene, "nodes WHERE ended_as = 'revoked'")), (1, 0));
    // In the very second of the mark, and under a node that it reaches.
    let later = delegates(&scene, &agent, &helper, 1).await.remove(0);

    for step in ["marked", "restarted", "tidied", "restarted"] {
        match step {
            "restarted" => scene.restart().await,
            "tidied" => scene.broker.tidy().await,
            _ => {}
        }
        assert!(scene.is_valid(&later) && !ended.iter().any(|token| scene.is_valid(token)), "{step}");
        let counts =
            (listed(&scene, CredentialState::Live).await, listed(&scene, CredentialState::Revoked).await);
        assert_eq!(counts, (1, MANY), "{step}");
        let events = scene.events("token_revoked").await;
        assert_eq!(
            Vec::from_iter(events.iter().map(|event| event.record.facts.count)),
            [Some(MANY)],
            "{step}"
        );
    }
    assert_eq!((rows(&scene, "marks"), rows(&scene, "nodes WHERE ended_as = 'revoked'")), (0, MANY));
}

#[tokio::test]
async fn revocations_that_overlap_count_each_node_once() {
    let scene = Scene::new().await;
    let (first, second) = (scene.agent(300).await, scene.agent(300).await);
    delegates(&scene, &first, &second, 300).await;
    delegates(&scene, &second, &second, 300).await;
    assert_eq!(revoke(&scene, json!({"level": "agent", "target": first.agent_id})).await, 301);
    assert_eq!(revoke(&scene, json!({"level": "agent", "target": first.agent_id})).await, 0);
    assert_eq!(revoke(&scene, json!({"level": "app", "target": scene.app_id})).await, 301);
    scene.broker.tidy().await;
    assert_eq!((rows(&scene, "marks"), listed(&scene, CredentialState::Revoked).await), (0, 600));
}

#[tokio::test]
async fn a_marked_node_stays_revoked_when_its_time_runs_out() {
    let scene = Scene::new().await;
    let agent = scene.agent(300).await;
    delegates(&scene, &agent, &agent, MANY).await;
    revoke(&scene, json!({"level": "chain", "target": agent.agent_id})).await;
    scene.set_clock(1000);
    assert_eq!(listed(&scene, CredentialState::Expired).await, 0);
    scene.broker.tidy().await;
    assert_eq!(listed(&scene, CredentialState::Revoked).await, MANY);
}

#[tokio::test]
async fn a_mark_whose_event_could_not_be_saved_holds_and_is_audited_after_a_restart() {
    let mut scene = Scene::new().await;
    let agent = scene.agent(300).await;
    let ended = delegates(&scene, &agent, &agent, MANY).await;
    let admin = scene.admin().await;
    database(&scene).execute_batch(FAIL).unwrap();
    let revocation = body(json!({"level": "chain", "target": agent.agent_id}));
    assert_eq!(scene.broker.revocation().revoke(&admin, revocation).await.unwrap().count, MANY);
    scene.broker.close().await;
    database(&scene).execute_batch(MEND).unwrap();

    scene.restart().await;
    assert!(!scene.is_valid(&ended[0]));
    scene.broker.tidy().await;
    assert_eq!(scene.events("token_revoked").await.pop().unwrap().record.facts.count, Some(MANY));
}

#[tokio::test]
async fn an_agent_at_its_limit_is_refused_until_some_of_its_credentials_end() {
    let scene = Scene::new().await;
    let (agent, other) = (scene.agent(300).await, scene.agent(300).await);
    let made = delegates(&scene, &agent, &other, 1000).await;
    let one_more = async |source: &Secret| {
        let delegation = body(json!({"delegate_to": other.agent_id, "scope": ["read:data:x"]}));
        scene.broker.delegation().delegate(&scene.holder(source), delegation).await
    };
    for source in [&agent.token.access_token, &made[0]] {
        let refusal = one_more(source).await.err().unwrap();
        assert!(
            refusal.reason == Reason::RateLimited && refusal.detail.contains("LANYARD_MAX_AGENT_CREDENTIALS")
        );
    }
    assert_eq!(rows(&scene, "nodes WHERE kind = 'delegate'"), 1000);
    assert!(one_more(&other.token.access_token).await.is_ok());

    scene.broker.renewal().release(&scene.holder(&made[0])).await.unwrap();
    assert!(one_more(&agent.token.access_token).await.is_ok());
}
