//! What becomes of people over time, and across a restart in the middle of a large removal.

use lanyard_api::{PersonWithSecret, Secret};
use lanyard_broker::Allowed;
use lanyard_broker::privilege::Privilege;
use lanyard_policy::Reason;
use serde_json::json;

use crate::scene::{Scene, body};

pub(crate) async fn add_member(scene: &Scene, name: &str) -> PersonWithSecret {
    let new = json!({"name": name, "role": "member", "scopes": ["read:gate/g:*", "edit:gate/g:*"]});
    scene.broker.people().add_person(&scene.admin().await, body(new)).await.unwrap()
}

pub(crate) async fn acting<P: Privilege>(scene: &Scene, person: &PersonWithSecret) -> Allowed<P> {
    scene.broker.allow(scene.holder(&scene.log_in(&person.secret).await.unwrap())).unwrap()
}

async fn edit_token(scene: &Scene, person: &PersonWithSecret) -> Secret {
    let (caller, new) = (acting(scene, person).await, body(json!({"gate": "g"})));
    scene.broker.edit_tokens().create_edit_token(&caller, new).await.unwrap().token
}

#[tokio::test]
async fn a_members_switch_goes_off_when_its_time_is_up_and_stays_off_after_a_restart() {
    let mut scene = Scene::with_gate().await;
    let member = add_member(&scene, "dev").await;
    let token = edit_token(&scene, &member).await;
    let (caller, on) = (acting(&scene, &member).await, body(json!({"enabled": true, "for_seconds": 60})));
    scene.broker.people().set_own_switch(&caller, "dev".parse().unwrap(), on).await.unwrap();

    scene.set_clock(59);
    let in_flight = scene.call(&token).await.unwrap();
    scene.set_clock(60);
    assert_eq!(in_flight.check().unwrap_err().reason, Reason::RemediationDisabled);
    drop(in_flight);
    scene.restart().await;
    scene.set_switch(true).await;
    assert_eq!(scene.check_edit(&token).await.unwrap().reason, Some(Reason::RemediationDisabled.into()));
}

#[tokio::test]
async fn a_proof_from_before_a_change_of_role_commits_nothing() {
    let scene = Scene::new().await;
    let (people, new) = (scene.broker.people(), body(json!({"name": "lead", "role": "admin"})));
    let lead = people.add_person(&scene.admin().await, new).await.unwrap();
    let proof = acting(&scene, &lead).await;
    let update = body(json!({"role": "auditor"}));
    people.update_person(&scene.admin().await, "lead".parse().unwrap(), update).await.unwrap();

    let refusal =
        people.add_person(&proof, body(json!({"name": "again", "role": "admin"}))).await.unwrap_err();
    assert_eq!(refusal.reason, Reason::TokenRevoked);
    assert_eq!(people.people(&scene.admin().await).people.len(), 1);
}

#[tokio::test]
async fn a_members_large_revocation_is_still_only_theirs_after_a_restart() {
    let mut scene = Scene::new().await;
    let (busy, other) = (add_member(&scene, "busy").await, add_member(&scene, "other").await);
    let kept = [edit_token(&scene, &other).await, scene.edit_token(json!({"gate": "g"})).await];
    let caller = acting(&scene, &busy).await;
    let make = |_| scene.broker.edit_tokens().create_edit_token(&caller, body(json!({"gate": "g"})));
    let ended = futures_util::future::try_join_all((0..300).map(make)).await.unwrap();

    let (caller, all) = (acting(&scene, &busy).await, body(json!({"level": "all"})));
    assert_eq!(scene.broker.revocation().revoke(&caller, all).await.unwrap().count, 300);
    // Nothing has tidied, so the revocation is stored as a mark.
    scene.restart().await;
    assert!(ended.iter().all(|made| !scene.is_valid(&made.token)));
    assert!(kept.iter().all(|token| scene.is_valid(token)));
    scene.broker.tidy().await;
    assert_eq!(scene.events("revocation_finished").await.len(), 1);
    assert!(kept.iter().all(|token| scene.is_valid(token)));
}
