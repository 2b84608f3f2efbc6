//! Kept requests and the record of calls, as hours and days go by.

use lanyard_api::{Answer, AnswerChoice, RequestEnd, Secret};
use lanyard_policy::Reason;
use serde_json::json;

use crate::scene::{DAY, Scene, body};

const HOUR: i64 = 3600;

/// An agent whose token lasts five minutes asks, and its call gives up. Returns the agent's node and the request's id.
async fn kept() -> (Scene, String, String) {
    let scene = Scene::with_gate().await;
    scene.define_gate(json!({"keep_requests": HOUR})).await;
    let asker = scene.asker(300).await;
    let time_passes = async {
        assert!(!scene.waiting().await[0].kept);
        scene.set_clock(50);
    };
    let (called, ()) = tokio::join!(biased; scene.call(&asker), time_passes);
    let refusal = called.err().unwrap();
    assert!(
        refusal.reason == Reason::ApprovalLapsed
            && refusal.with_hint().contains("Repeat the same call later")
    );
    let (node, request) = (scene.node_id(&asker), scene.waiting().await.pop().unwrap());
    assert!(request.kept);
    scene.set_clock(600);
    scene.broker.tidy().await;
    (scene, node, request.id)
}

async fn allow(scene: &Scene, id: &str) -> Result<(), Reason> {
    let answer = Answer::from(AnswerChoice::Allow);
    scene
        .broker
        .requests()
        .answer(&scene.admin().await, id, answer)
        .await
        .map(drop)
        .map_err(|refusal| refusal.reason)
}

/// Whether a call runs without a person being asked.
async fn runs_unasked(scene: &Scene, token: &Secret) -> bool {
    let is_asked = async { while scene.waiting().await.is_empty() {} };
    tokio::select! {
        biased;
        called = scene.call(token) => called.is_ok(),
        () = is_asked => false,
    }
}

#[tokio::test]
async fn ten_minutes_later_and_after_a_restart_the_next_agent_of_the_app_makes_the_call_once() {
    let (mut scene, _, id) = kept().await;
    scene.restart().await;
    scene.set_switch(true).await;
    allow(&scene, &id).await.unwrap();
    let next = scene.asker(300).await;
    assert!(runs_unasked(&scene, &next).await);
    assert!(!runs_unasked(&scene, &next).await);
}

#[tokio::test]
async fn revoking_an_agent_that_has_left_memory_still_ends_its_request_and_approval() {
    let (mut scene, node, id) = kept().await;
    allow(&scene, &id).await.unwrap();
    scene.restart().await;
    scene.set_switch(true).await;
    scene
        .broker
        .revocation()
        .revoke(&scene.admin().await, body(json!({"level": "token", "target": node})))
        .await
        .unwrap();
    assert!(!runs_unasked(&scene, &scene.asker(300).await).await);
}

#[tokio::test]
async fn neither_a_request_nor_its_approval_outlasts_its_time() {
    let (scene, _, id) = kept().await;
    scene.set_clock(HOUR + 50);
    assert_eq!((scene.waiting().await.len(), allow(&scene, &id).await), (0, Err(Reason::NotFound)));
    scene.broker.tidy().await;
    let ended = scene.broker.requests().ended_requests(&scene.admin().await).await.unwrap().requests;
    assert!(ended[0].end == RequestEnd::Lapsed && ended[0].call.is_some());

    let (scene, _, id) = kept().await;
    allow(&scene, &id).await.unwrap();
    scene.set_clock(HOUR + 50);
    assert!(!runs_unasked(&scene, &scene.asker(300).await).await);
}

#[tokio::test]
async fn calls_and_ended_requests_are_deleted_after_30_days_and_are_not_counted_as_dropped() {
    let (scene, ..) = kept().await;
    for (days, left) in [(1, 1), (29, 1), (32, 0)] {
        scene.set_clock(days * DAY);
        scene.broker.tidy().await;
        let page =
            scene.broker.call_record().list_calls(&scene.admin().await, Default::default()).await.unwrap();
        let ended = scene.broker.requests().ended_requests(&scene.admin().await).await.unwrap().requests;
        assert_eq!((page.calls.len(), ended.len(), page.dropped), (left, left, 0), "after {days} days");
    }
}

#[tokio::test]
async fn the_line_of_an_agent_that_expired_long_ago_still_names_it_and_its_app() {
    let scene = Scene::with_gate().await;
    let asker = scene.asker(300).await;
    let node = scene.node_id(&asker);
    scene.set_clock(DAY);
    scene.broker.tidy().await;
    assert_eq!(scene.call(&asker).await.err().unwrap().reason, Reason::TokenExpired);

    let page = scene.broker.call_record().list_calls(&scene.admin().await, Default::default()).await.unwrap();
    let (line, agent) = (&page.calls[0], scene.credentials(json!({"kind": "agent"})).await.remove(0));
    assert_eq!((&line.node_id, &line.agent_name), (&Some(node), &Some(agent.name)));
    assert!(line.app_id.is_some() && line.app_id == agent.app_id && line.app_name.is_some());
}
