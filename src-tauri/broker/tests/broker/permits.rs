//! What a permit needs, and when the authority of a call in flight ends.

use std::pin::pin;

use futures_util::FutureExt;
use lanyard_policy::Reason;
use serde_json::json;

use crate::scene::{Scene, ToolCall, body};

#[tokio::test]
async fn taking_away_wakes_a_call_in_flight_at_once() {
    for (taken, reason) in [
        ("token", Reason::TokenRevoked),
        ("release", Reason::TokenReleased),
        ("app", Reason::TokenRevoked),
        ("gate", Reason::NotFound),
        ("switch", Reason::RemediationDisabled),
    ] {
        let scene = Scene::with_gate().await;
        let token = scene.gate_agent("edit:gate/g:*", 300).await;
        let authority = scene.call(&token).await.unwrap();
        let mut ended = pin!(authority.ended());
        assert!(futures_util::poll!(&mut ended).is_pending());

        match taken {
            "token" => scene.revoke(&scene.node_id(&token)).await,
            "release" => scene.broker.renewal().release(&scene.holder(&token)).await.unwrap(),
            "app" => scene.revoke(&scene.app_id).await,
            "gate" => scene.remove_gate().await,
            _ => scene.set_switch(false).await,
        }
        assert_eq!(ended.now_or_never().map(|refusal| refusal.reason), Some(reason), "{taken}");
    }
}

#[tokio::test]
async fn putting_back_what_was_taken_does_not_revive_a_call() {
    let scene = Scene::with_gate().await;
    let tokens = [scene.gate_agent("edit:gate/g:*", 300).await];
    let (edit, read) =
        (scene.call(&tokens[0]).await.unwrap(), scene.call_tool("look", &tokens).await.unwrap());

    scene.set_switch(false).await;
    read.check().unwrap();
    scene.set_switch(true).await;
    assert_eq!(edit.check().unwrap_err().reason, Reason::RemediationDisabled);

    scene.remove_gate().await;
    scene.define_gate(json!({})).await;
    assert_eq!(read.check().unwrap_err().reason, Reason::NotFound);
}

#[tokio::test]
async fn a_call_outlasts_a_renewal_a_new_secret_and_a_new_definition_but_not_its_tokens_expiry() {
    let scene = Scene::with_gate().await;
    let token = scene.gate_agent("edit:gate/g:*", 100).await;
    let authority = scene.call(&token).await.unwrap();

    scene.set_clock(90);
    scene.renew(&token).await;
    scene.store_secret("key", "the second value").await;
    scene.define_gate(json!({"url": "http://127.0.0.1:0/elsewhere"})).await;
    scene.set_clock(189);
    authority.check().unwrap();
    scene.set_clock(190);
    assert_eq!(authority.ended().await.reason, Reason::TokenExpired);
}

#[tokio::test]
async fn spending_a_use_never_ends_the_call_that_spent_it() {
    let scene = Scene::with_gate().await;
    let token = scene.edit_token(json!({"gate": "g", "max_uses": 1})).await;
    let by_last_use = scene.call(&token).await.unwrap();
    assert_eq!(scene.call(&token).await.err().unwrap().reason, Reason::NoEditScope);

    let asker = scene.asker(300).await;
    let (_, by_approval) = scene.allow_call(&asker, None).await;
    // Long enough for the spent approval to leave memory.
    scene.set_clock(100);
    scene.broker.tidy().await;
    by_last_use.check().unwrap();
    by_approval.check().unwrap();
}

#[tokio::test]
async fn a_call_ends_with_the_timed_approval_that_allowed_it() {
    let scene = Scene::with_gate().await;
    let (approval, authority) = scene.allow_call(&scene.asker(300).await, Some(60)).await;
    authority.check().unwrap();
    scene.revoke(&approval).await;
    assert_eq!(authority.ended().await.reason, Reason::ApprovalLapsed);
}

#[tokio::test]
async fn revoking_an_agent_ends_a_call_that_it_made_with_an_edit_token() {
    let scene = Scene::with_gate().await;
    let tokens = [scene.asker(300).await, scene.edit_token(json!({"gate": "g"})).await];
    let authority = scene.call_tool("fix", &tokens).await.unwrap();
    scene.revoke(&scene.node_id(&tokens[0])).await;
    assert_eq!(authority.ended().await.reason, Reason::TokenRevoked);
}

#[tokio::test]
async fn a_call_is_decided_on_the_state_as_it_is_when_it_is_authorized() {
    for tool in ["look", "fix"] {
        for change in ["revoked", "gate", "secret"] {
            let scene = Scene::with_gate().await;
            let tokens = [scene.edit_token(json!({"gate": "g"})).await];
            let (calls, (caller, gate)) = (scene.broker.calls(), scene.prepare(&tokens).await.unwrap());
            assert!(!calls.precheck(&caller, &gate, &ToolCall(tool)).unwrap().will_ask);

            match change {
                "revoked" => scene.revoke(&scene.node_id(&tokens[0])).await,
                "gate" => scene.define_gate(json!({"read_only": []})).await,
                _ => scene.store_secret("key", "the second value").await,
            }
            assert!(calls.authorize(&caller, &gate, ToolCall(tool)).await.is_err(), "{tool} after {change}");
            assert_eq!(scene.credentials(json!({"kind": "edit_token"})).await[0].uses, 0);
        }
    }
}

#[tokio::test]
async fn another_call_taking_the_servers_hints_does_not_make_this_one_stale() {
    let scene = Scene::with_gate().await;
    scene.define_gate(json!({"read_only": null})).await;
    let (caller, gate) = scene.prepare(&[scene.edit_token(json!({"gate": "g"})).await]).await.unwrap();
    scene.broker.calls().take_hints(&gate, vec!["look".into()]).await.unwrap();
    assert!(scene.broker.calls().gate(&"g".parse().unwrap()).unwrap().needs_review());
    assert!(scene.broker.calls().authorize(&caller, &gate, ToolCall("fix")).await.is_ok());
}

#[tokio::test]
async fn a_storage_transfer_is_woken_by_its_tokens_revocation() {
    let scene = Scene::new().await;
    let admin = scene.admin::<lanyard_broker::privilege::Grant>().await;
    let made = scene
        .broker
        .storage_tokens()
        .create_storage_token(&admin, body(json!({"user": "me"})))
        .await
        .unwrap();
    let bearer = scene.broker.storage().authenticate_storage(&made.token, "test").unwrap();
    let mut ended = pin!(scene.broker.storage().ended(&bearer));
    assert!(futures_util::poll!(&mut ended).is_pending());
    scene.revoke(&made.jti).await;
    assert_eq!(ended.now_or_never(), Some(Reason::TokenRevoked));
}
