//! Calls that wait for a person, and what an answer makes.

use std::pin::pin;

use lanyard_api::CredentialState;
use lanyard_policy::Reason;
use serde_json::json;

use crate::scene::{DAY, Scene, body};

#[tokio::test]
async fn a_request_waits_for_50_seconds_and_then_lapses() {
    let scene = Scene::with_gate().await;
    let token = scene.asker(300).await;
    let mut call = pin!(scene.call(&token));
    assert!(futures_util::poll!(&mut call).is_pending());

    let id = scene.waiting().await[0].id.clone();
    scene.set_clock(49);
    assert!(futures_util::poll!(&mut call).is_pending());

    scene.set_clock(50);
    let refusal = call.await.err().unwrap();
    assert_eq!(refusal.reason, Reason::ApprovalLapsed);
    assert!(refusal.detail.contains("50 seconds"));
    let late =
        scene.broker.requests().answer(&scene.admin().await, &id, body(json!({"decision": "allow"}))).await;
    assert_eq!(late.unwrap_err().reason, Reason::NotFound);
    assert_eq!(scene.events("approval_lapsed").await.len(), 1);
    assert!(scene.credentials(json!({"kind": "approval"})).await.is_empty());
}

#[tokio::test]
async fn an_answer_at_50_seconds_grants_nothing_even_before_the_call_has_noticed() {
    let scene = Scene::with_gate().await;
    let token = scene.asker(300).await;
    let mut call = pin!(scene.call(&token));
    assert!(futures_util::poll!(&mut call).is_pending());
    let id = scene.waiting().await[0].id.clone();

    scene.set_clock(50);
    let answer = body(json!({"decision": "allow", "for_seconds": 600}));
    assert!(scene.broker.requests().answer(&scene.admin().await, &id, answer).await.is_err());
    assert_eq!(call.await.err().unwrap().reason, Reason::ApprovalLapsed);
    assert!(scene.credentials(json!({"kind": "approval"})).await.is_empty());
}

#[tokio::test]
async fn an_approval_lasts_through_its_agents_renewals_and_expires_with_it() {
    let scene = Scene::with_gate().await;
    let token = scene.asker(100).await;
    scene.call_and_allow(&token, Some(DAY)).await;
    scene.set_clock(90);
    let token = scene.renew(&token).await.access_token;
    scene.set_clock(189);
    scene.call(&token).await.unwrap();

    scene.set_clock(190);
    assert_eq!(scene.credentials(json!({"kind": "approval"})).await[0].state, CredentialState::Expired);
}

#[tokio::test]
async fn an_answer_grants_nothing_once_the_gate_its_secret_or_the_switch_has_changed() {
    for change in
        ["url", "removed and defined again", "secret replaced", "secret removed", "off", "off and on"]
    {
        let scene = Scene::with_gate().await;
        let token = scene.asker(300).await;
        // The call is not polled again until after the answer, so it cannot have noticed the change.
        let mut call = pin!(scene.call(&token));
        assert!(futures_util::poll!(&mut call).is_pending());
        let id = scene.waiting().await[0].id.clone();

        match change {
            "url" => scene.define_gate(json!({"url": "http://127.0.0.1:0/elsewhere"})).await,
            "removed and defined again" => {
                scene.remove_gate().await;
                scene.define_gate(json!({})).await;
            }
            "secret replaced" => scene.store_secret("key", "the second value").await,
            "secret removed" => {
                scene
                    .broker
                    .secrets()
                    .remove_secret(&scene.admin().await, "key".parse().unwrap())
                    .await
                    .unwrap();
            }
            _ => scene.set_switch(false).await,
        }
        if change == "off and on" {
            scene.set_switch(true).await;
        }
        let answer = body(json!({"decision": "allow", "for_seconds": 600}));
        let told = scene.broker.requests().answer(&scene.admin().await, &id, answer).await.unwrap_err();
        let reason = if change.starts_with("off") { Reason::Conflict } else { Reason::NotFound };
        assert_eq!(told.reason, reason, "{change}");
        assert!(told.detail.contains("nothing was allowed"), "{told}");
        assert!(call.await.is_err(), "{change}");
        assert!(scene.credentials(json!({"kind": "approval"})).await.is_empty(), "{change}");
        assert_eq!(scene.events("approval_lapsed").await.len(), 1, "{change}");
        assert!(scene.events("edit_allowed").await.is_empty(), "{change}");
    }
}

#[tokio::test]
async fn a_request_outlasts_a_change_that_does_not_bear_on_it() {
    let scene = Scene::with_gate().await;
    let token = scene.asker(300).await;
    let mut call = pin!(scene.call(&token));
    assert!(futures_util::poll!(&mut call).is_pending());
    assert_eq!(scene.waiting().await.len(), 1);

    scene.store_secret("another", "of another gate").await;
    scene.define_gate(json!({})).await;
    let id = scene.waiting().await[0].id.clone();
    scene
        .broker
        .requests()
        .answer(&scene.admin().await, &id, body(json!({"decision": "allow"})))
        .await
        .unwrap();
    call.await.unwrap();
}

#[tokio::test]
async fn an_answer_that_cannot_be_saved_lets_nothing_through() {
    let scene = Scene::with_gate().await;
    let (token, admin) = (scene.asker(300).await, scene.admin().await);
    let mut call = pin!(scene.call(&token));
    assert!(futures_util::poll!(&mut call).is_pending());
    let id = scene.waiting().await[0].id.clone();

    crate::disk::database(&scene).execute_batch(crate::disk::FAIL).unwrap();
    let answered = scene.broker.requests().answer(&admin, &id, body(json!({"decision": "allow"}))).await;
    assert_eq!(answered.unwrap_err().reason, Reason::Internal);
    crate::disk::database(&scene).execute_batch(crate::disk::MEND).unwrap();
    assert_eq!(scene.waiting().await.len(), 1);
    scene.set_clock(50);
    assert_eq!(call.await.err().unwrap().reason, Reason::ApprovalLapsed);
    assert!(scene.credentials(json!({"kind": "approval"})).await.is_empty());
}

#[tokio::test]
async fn an_approval_ends_when_its_gate_gets_another_upstream_and_not_before() {
    let scene = Scene::with_gate().await;
    let token = scene.asker(300).await;
    scene.call_and_allow(&token, Some(600)).await;
    let state = async || scene.credentials(json!({"kind": "approval"})).await[0].state.to_string();

    scene.define_gate(json!({"timeout": 9, "read_only": [], "ask": false})).await;
    scene.call(&token).await.unwrap();
    assert_eq!(state().await, "live");

    scene.define_gate(json!({"url": "http://127.0.0.1:0/elsewhere", "ask": false})).await;
    assert_eq!(scene.call(&token).await.err().unwrap().reason, Reason::NoEditScope);
    assert_eq!(state().await, "revoked");
}

#[tokio::test]
async fn a_secret_in_a_tools_name_is_judged_but_never_shown_or_stored() {
    let scene = Scene::with_gate().await;
    let tokens = [scene.asker(300).await];
    let mut call = pin!(scene.call_tool("pay-invoices", &tokens));
    assert!(futures_util::poll!(&mut call).is_pending());
    let request = scene.waiting().await.remove(0);
    assert_eq!(request.tool, "pay-[secret]");
    let answer = body(json!({"decision": "allow", "for_seconds": 600}));
    scene.broker.requests().answer(&scene.admin().await, &request.id, answer).await.unwrap();
    call.await.unwrap();

    scene.define_gate(json!({"ask": false})).await;
    scene.call_tool("pay-invoices", &tokens).await.unwrap();
    for redacted_alike in ["pay-receipts", "pay-[secret]"] {
        assert_eq!(scene.call_tool(redacted_alike, &tokens).await.err().unwrap().reason, Reason::NoEditScope);
    }
    let events = scene.broker.audit().audit_events(&scene.admin().await, body(json!({}))).await.unwrap();
    let visible = json!([events, scene.credentials(json!({})).await]).to_string();
    assert!(visible.contains("edit:gate/g:pay-[secret]") && !visible.contains("invoices"));
}
