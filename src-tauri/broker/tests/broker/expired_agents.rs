//! An app is told of each revocation that would have ended its expired agent, and of no other.

use lanyard_api::{CredentialState, KeyRotation, PersonWithSecret, RegisteredApp};
use lanyard_broker::Allowed;
use lanyard_broker::privilege::Privilege;
use serde_json::json;

use crate::people::{acting, add_member};
use crate::scene::{Scene, body};

const SCOPE: &str = "read:gate/g:*";

async fn app_of(scene: &Scene, member: &PersonWithSecret) -> RegisteredApp {
    let new = body(json!({"name": "client", "scopes": [SCOPE]}));
    scene.broker.apps().register_app(&acting(scene, member).await, new).await.unwrap()
}

async fn as_app<P: Privilege>(scene: &Scene, app: &RegisteredApp) -> Allowed<P> {
    let login = body(json!({"client_id": app.app.client_id, "client_secret": app.client_secret}));
    let token = scene.broker.sessions().log_in_app(&login).await.unwrap().token.access_token;
    scene.broker.allow(scene.holder(&token)).unwrap()
}

#[tokio::test]
async fn a_revocation_after_its_expiry_counts_if_it_would_have_ended_the_agent() {
    let mut scene = Scene::new().await;
    let (own, other) = (add_member(&scene, "own").await, add_member(&scene, "other").await);
    let lead = body(json!({"name": "lead", "role": "admin"}));
    let lead = scene.broker.people().add_person(&scene.admin().await, lead).await.unwrap();
    let (app, other_app) = (app_of(&scene, &own).await, app_of(&scene, &other).await);
    let cases = [
        ("owner", "all", "", true),
        ("admin", "all", "", true),
        ("its member", "all", "", true),
        ("another member", "all", "", false),
        ("owner", "app", "app", true),
        ("owner", "app", "another app", false),
        ("owner", "token", "node", true),
        ("owner", "token", "jti", true),
        ("owner", "token", "launch token", true),
        ("owner", "token", "member", true),
        ("owner", "token", "another app", false),
        ("its app", "agent", "agent", true),
        ("another app", "agent", "agent", false),
        ("another member", "token", "node", false),
        ("its member", "task", "task", true),
        ("owner", "chain", "agent", false),
        ("owner", "rotation", "", false),
        ("owner", "rotation that ends tokens", "", true),
    ];
    // Each agent registers after the revocations of all the earlier cases, which must not count.
    for (round, (by, level, target, counts)) in (1..).zip(cases) {
        let new = body(json!({"agent_name": "a", "allowed_scope": [SCOPE]}));
        let launch =
            scene.broker.launch_tokens().launch_as_app(&as_app(&scene, &app).await, new).await.unwrap();
        let task = format!("task-{round}");
        let agent = scene.register_as(&launch.launch_token, &scene.nonce(), &task, &[SCOPE]).await.unwrap();
        let node = scene.node_id(&agent.token.access_token);
        scene.set_clock(round * 1000);
        scene.broker.tidy().await;

        let target = match target {
            "app" => app.app.app_id.clone(),
            "another app" => other_app.app.app_id.clone(),
            "node" => node.clone(),
            "jti" => format!("{node}{}", "0".repeat(16)),
            "launch token" => launch.id,
            "member" => own.person.id.clone(),
            "agent" => agent.agent_id,
            "task" => task,
            _ => String::new(),
        };
        if level.starts_with("rotation") {
            let rotation = KeyRotation { end_tokens: level != "rotation" };
            scene.broker.rotation().rotate_signing_key(&scene.admin().await, rotation).await.unwrap();
        } else {
            let caller = match by {
                "admin" => acting(&scene, &lead).await,
                "its member" => acting(&scene, &own).await,
                "another member" => acting(&scene, &other).await,
                "its app" => as_app(&scene, &app).await,
                "another app" => as_app(&scene, &other_app).await,
                _ => scene.admin().await,
            };
            let revocation = body(json!({"level": level, "target": target}));
            scene.broker.revocation().revoke(&caller, revocation).await.unwrap();
        }
        if round == 1 {
            scene.restart().await;
        }
        let shown = scene.broker.credentials().credential(&as_app(&scene, &app).await, node).await.unwrap();
        assert_eq!(shown.credential.state, CredentialState::Expired);
        assert_eq!(shown.credential.revoked_after_expiry, counts, "{by}: {level} {target}");
    }
}
