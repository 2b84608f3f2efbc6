//! "Could it…" and Inspect say what a call would get.

use lanyard_api::{Explanation, Secret};
use lanyard_policy::Reason;
use serde_json::{Value, json};

use crate::scene::{Scene, body};

async fn explain(scene: &Scene, id: &str, scope: &str) -> Explanation {
    scene.broker.inspection().explain(&scene.admin().await, id, body(json!({"scope": scope}))).await.unwrap()
}

async fn inspect(scene: &Scene, token: &Secret) -> Value {
    json!(scene.broker.inspection().inspect(&scene.admin().await, token).await.unwrap().gates[0])
}

#[tokio::test]
async fn an_edit_scope_reads_at_a_gate_and_in_both_explanations_but_not_in_authorize() {
    let scene = Scene::with_gate().await;
    let tokens = [scene.gate_agent("edit:gate/g:look", 300).await];
    scene.call_tool("look", &tokens).await.unwrap();
    assert!(explain(&scene, &scene.node_id(&tokens[0]), "read:gate/g:look").await.allowed);
    assert_eq!(inspect(&scene, &tokens[0]).await["read"], json!({"tools": ["look"], "refusal": null}));

    let question = body(json!({"token": tokens[0], "scope": ["read:gate/g:look"]}));
    assert!(!scene.broker.checks().authorize(&question).unwrap().allowed);
}

#[tokio::test]
async fn a_timed_approval_counts_for_as_long_as_it_lasts() {
    let scene = Scene::with_gate().await;
    let token = scene.asker(300).await;
    let id = scene.node_id(&token);
    let before = explain(&scene, &id, "edit:gate/g:fix").await;
    assert_eq!((before.allowed, before.would_ask), (false, true));

    let approval = scene.call_and_allow(&token, Some(60)).await;
    let during = explain(&scene, &id, "edit:gate/g:fix").await;
    assert_eq!((during.allowed, during.approval_id, during.given_up_at), (true, Some(approval), None));
    assert!(!explain(&scene, &id, "edit:gate/g:other").await.allowed);
    assert_eq!(inspect(&scene, &token).await["edit"], json!({"tools": ["fix"], "refusal": null}));

    scene.set_switch(false).await;
    let off = explain(&scene, &id, "edit:gate/g:fix").await;
    assert_eq!((json!(off.reason), off.would_ask), (json!("remediation_disabled"), false));
    assert_eq!(
        inspect(&scene, &token).await["edit"],
        json!({"tools": ["fix"], "refusal": "remediation_disabled"})
    );

    scene.set_switch(true).await;
    scene.set_clock(60);
    assert_eq!(explain(&scene, &id, "edit:gate/g:fix").await, before);
    assert_eq!(inspect(&scene, &token).await["edit"], json!({"tools": [], "refusal": "no_edit_scope"}));
}

#[tokio::test]
async fn an_explanation_names_where_a_scope_was_given_up_and_spends_nothing() {
    let scene = Scene::with_gate().await;
    let id = scene.node_id(&scene.gate_agent("read:gate/g:look", 300).await);
    let launch = scene.credentials(json!({"kind": "launch_token"})).await.remove(0).id;
    assert_eq!(explain(&scene, &id, "read:gate/g:other").await.given_up_at, Some(launch));
    assert_eq!(explain(&scene, &id, "read:data:x").await.given_up_at, Some(scene.app_id.clone()));

    let token = scene.edit_token(json!({"gate": "g", "max_uses": 1})).await;
    let reason = async |id: &str| json!(explain(&scene, id, "edit:gate/g:fix").await.reason);
    let edit_id = scene.node_id(&token);
    assert_eq!(reason(&edit_id).await, Value::Null);
    scene.call(&token).await.unwrap();
    assert_eq!(reason(&edit_id).await, "uses_exhausted");
    scene.revoke(&edit_id).await;
    assert_eq!(reason(&edit_id).await, "token_revoked");

    let question = body(json!({"scope": "read:data:x"}));
    let unknown = scene.broker.inspection().explain(&scene.admin().await, "nobody", question).await;
    assert_eq!(unknown.unwrap_err().reason, Reason::NotFound);
}

#[tokio::test]
async fn the_gates_list_says_whether_a_tool_reads_or_edits_whichever_the_question_says() {
    let scene = Scene::with_gate().await;
    let token = scene.asker(300).await;
    let id = scene.node_id(&token);
    assert!(explain(&scene, &id, "edit:gate/g:look").await.allowed);
    assert!(explain(&scene, &id, "read:gate/g:resources/read").await.allowed);
    let mutating = explain(&scene, &id, "read:gate/g:fix").await;
    assert_eq!((mutating.allowed, mutating.would_ask), (false, true));
    assert_eq!(inspect(&scene, &token).await["would_ask"], true);

    scene.set_switch(false).await;
    assert!(explain(&scene, &id, "edit:gate/g:look").await.allowed);
    assert_eq!(inspect(&scene, &token).await["would_ask"], false);
}

#[tokio::test]
async fn an_approval_is_found_though_its_tools_name_is_a_secret() {
    let scene = Scene::with_gate().await;
    let tokens = [scene.asker(300).await];
    let allow = async {
        let id = scene.waiting().await.remove(0).id;
        let answer = body(json!({"decision": "allow", "for_seconds": 60}));
        scene.broker.requests().answer(&scene.admin().await, &id, answer).await.unwrap();
    };
    tokio::join!(biased; scene.call_tool("invoices", &tokens), allow).0.unwrap();
    let id = scene.node_id(&tokens[0]);
    assert!(explain(&scene, &id, "edit:gate/g:invoices").await.allowed);
    assert!(!explain(&scene, &id, "edit:gate/g:receipts").await.allowed);
}

#[tokio::test]
async fn the_trail_masks_a_secret_in_the_tools_of_an_edit_token() {
    let scene = Scene::with_gate().await;
    scene.store_secret("word", "invoices").await;
    scene.edit_token(json!({"gate": "g", "tools": ["POST /invoices"]})).await;
    let event = json!(scene.events("edit_token_issued").await).to_string();
    assert!(event.contains("POST%20/********") && !event.contains("invoices"), "{event}");
}
