//! A run's tokens count as its agent, keep it live, and end with it or at its fixed end.

use lanyard_api::{CredentialState, RefusedHost, Run, Secret};
use lanyard_broker::Refusal;
use lanyard_policy::Reason;
use serde_json::{Value, json};

use crate::scene::{Scene, body};

const SCOPES: [&str; 3] = ["read:gate/g:*", "read:gate/other:*", "read:data:*"];

impl Scene {
    /// An agent whose tokens last 100 seconds.
    async fn run_agent(&self, fields: Value) -> Secret {
        let admin = self.admin().await;
        let ceiling = body(json!({"scopes": SCOPES}));
        self.broker
            .apps()
            .update_app(&admin, self.app_id.clone(), ceiling, Default::default())
            .await
            .unwrap();
        let mut new =
            json!({"agent_name": "a", "allowed_scope": SCOPES, "max_ttl": 100, "app_id": self.app_id});
        new.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        let launch = self.broker.launch_tokens().launch_as_admin(&admin, body(new)).await.unwrap();
        self.register_as(&launch.launch_token, &self.nonce(), "t", &SCOPES).await.unwrap().token.access_token
    }

    async fn run_token(&self, token: &Secret, gate: Option<&str>) -> Result<Secret, Refusal> {
        let made =
            self.broker.runs().create_run_token(&self.holder(token), body(json!({"gate": gate}))).await;
        Ok(made?.access_token)
    }

    async fn proxied(&self, fields: Value) -> (Secret, Secret) {
        let agent = self.run_agent(fields).await;
        let proxy = self.run_token(&agent, None).await.unwrap();
        (agent, proxy)
    }

    fn run(&self, token: &Secret) -> Result<Run, Refusal> {
        self.broker.runs().run(Some(token), "test")
    }

    async fn look(&self, token: &Secret) -> Result<(), Reason> {
        self.call_tool("look", std::slice::from_ref(token)).await.map(drop).map_err(|refusal| refusal.reason)
    }

    async fn refuse_host(&self, token: &Secret, host: &str) -> Result<(), Refusal> {
        let host = RefusedHost { host: host.into(), port: 443 };
        self.broker.runs().report_refused_host(&self.holder(token), host).await
    }
}

#[tokio::test]
async fn no_renewal_passes_a_fixed_end_even_after_a_restart() {
    let mut scene = Scene::with_gate().await;
    let (agent, proxy) = scene.proxied(json!({"run": "proxy", "ends_in": 150})).await;
    let other = scene.agent(1000).await;
    scene.restart().await;

    scene.set_clock(90);
    let (proxy, agent) = (scene.renew(&proxy).await, scene.renew(&agent).await);
    let delegate = scene.delegate(&agent.access_token, &other, 1000).await;
    scene.set_clock(149);
    for token in [&proxy, &agent, &delegate] {
        assert_eq!(token.expires_in, 60);
        assert!(scene.is_valid(&token.access_token));
    }
    scene.set_clock(150);
    assert!([proxy, agent, delegate].iter().all(|token| !scene.is_valid(&token.access_token)));
}

#[tokio::test]
async fn renewing_a_run_token_keeps_the_agent_live_and_leaves_its_token_alone() {
    let mut scene = Scene::with_gate().await;
    let (agent, proxy) = scene.proxied(json!({"run": "sandbox"})).await;
    let agent_node = scene.node_id(&agent);

    scene.set_clock(90);
    let proxy = scene.renew(&proxy).await.access_token;
    assert!(scene.is_valid(&agent));
    scene.restart().await;
    scene.set_clock(100);
    assert_eq!(scene.look(&agent).await, Err(Reason::TokenExpired));
    assert_eq!(scene.look(&proxy).await, Ok(()));

    scene.revoke(&agent_node).await;
    assert_eq!(scene.look(&proxy).await, Err(Reason::TokenRevoked));
    let audited = scene.events("token_auth_failed").await.len();
    assert_eq!(scene.run(&proxy).unwrap_err().reason, Reason::TokenRevoked);
    assert_eq!(scene.events("token_auth_failed").await.len(), audited);
}

#[tokio::test]
async fn a_run_token_asks_as_its_agent_and_uses_its_approvals() {
    let scene = Scene::with_gate().await;
    let (agent, proxy) = scene.proxied(json!({"run": "proxy"})).await;
    let bridge = scene.run_token(&proxy, Some("g")).await.unwrap();

    let approval = scene.call_and_allow(&proxy, Some(60)).await;
    let nodes = scene.credentials(json!({"kind": "approval"})).await;
    assert_eq!((&nodes[0].id, &nodes[0].granted_to), (&approval, &Some(scene.node_id(&agent))));
    let (by_agent, by_bridge) = (scene.call(&agent).await.unwrap(), scene.call(&bridge).await.unwrap());

    let bridge = scene.renew(&bridge).await.access_token;
    by_bridge.check().unwrap();
    scene.revoke(&scene.node_id(&bridge)).await;
    assert_eq!(by_bridge.check().unwrap_err().reason, Reason::TokenRevoked);
    by_agent.check().unwrap();
    assert_eq!(scene.look(&proxy).await, Ok(()));
}

#[tokio::test]
async fn a_run_token_holds_no_more_than_the_token_that_made_it_and_grants_nothing() {
    let scene = Scene::with_gate().await;
    let unmarked = scene.run_agent(json!({})).await;
    let (_, proxy) = scene.proxied(json!({"run": "proxy"})).await;
    let bridge = scene.run_token(&proxy, Some("other")).await.unwrap();
    let recipient = scene.agent(100).await;
    let count = async || scene.credentials(json!({})).await.iter().filter(|it| it.agent_id.is_some()).count();
    let before = count().await;

    for (token, gate) in [(&unmarked, None), (&proxy, Some("unnamed")), (&bridge, Some("g"))] {
        assert_eq!(scene.run_token(token, gate).await.unwrap_err().reason, Reason::InsufficientScope);
    }
    assert_eq!(scene.run(&unmarked).unwrap_err().reason, Reason::InsufficientScope);
    assert_eq!(scene.look(&bridge).await, Err(Reason::InsufficientScope));
    let delegation = body(json!({"delegate_to": recipient.agent_id, "scope": ["read:data:x"]}));
    let refusal = scene.broker.delegation().delegate(&scene.holder(&proxy), delegation).await.unwrap_err();
    assert_eq!(refusal.reason, Reason::CannotDelegate);
    assert_eq!(count().await, before);

    let from_bridge = scene.run_token(&bridge, None).await.unwrap();
    assert_eq!(scene.look(&from_bridge).await, Err(Reason::InsufficientScope));
}

#[tokio::test]
async fn a_paused_run_is_told_so_and_passes_nothing() {
    let scene = Scene::with_gate().await;
    let (_, proxy) = scene.proxied(json!({"run": "proxy"})).await;
    for paused in [true, false] {
        let (admin, update) = (scene.admin().await, body(json!({"paused": paused})));
        scene
            .broker
            .apps()
            .update_app(&admin, scene.app_id.clone(), update, Default::default())
            .await
            .unwrap();
        let run = scene.run(&proxy).unwrap();
        assert_eq!((run.paused, run.gates.is_empty()), (paused, paused));
        assert_eq!(scene.look(&proxy).await.is_err(), paused);
    }
}

#[tokio::test]
async fn a_run_is_told_the_urls_of_its_http_gates_and_no_key_in_them() {
    let scene = Scene::with_gate().await;
    scene.store_secret("path", "a-key-in-a-path").await;
    let (_, proxy) = scene.proxied(json!({"run": "proxy"})).await;
    for (kind, url, told) in [
        ("http", "https://api.test/v1?key=plain", Some("https://api.test/v1")),
        ("http", "https://api.test/bot{{secret:key}}/", None),
        ("http", "https://api.test/a-key-in-a-path/", None),
        ("mcp", "https://api.test/mcp", None),
    ] {
        scene.define_gate(json!({"kind": kind, "url": url, "read_only": []})).await;
        let gates = scene.run(&proxy).unwrap().gates;
        assert_eq!(gates.iter().map(|gate| gate.url.as_deref()).collect::<Vec<_>>(), [told], "{url}");
    }
}

#[tokio::test]
async fn refused_hosts_are_kept_once_each_up_to_a_limit_and_never_hold_a_secret() {
    let mut scene = Scene::with_gate().await;
    scene.store_secret("token", "smuggled-out-in-a-name").await;
    let (_, proxy) = scene.proxied(json!({"run": "sandbox"})).await;
    for bad in ["", "a b", "https://a.test", "a.test:1", &"a".repeat(254)] {
        assert!(scene.refuse_host(&proxy, bad).await.is_err(), "{bad}");
    }
    for host in ["A.test", "a.test", "[::1]", "smuggled-out-in-a-name.a.test"] {
        scene.refuse_host(&proxy, host).await.unwrap();
    }
    let events = serde_json::to_string(&scene.events("host_refused").await).unwrap();
    assert!(events.contains("[::1]:443") && !events.contains("smuggled"), "{events}");
    for number in 0..30 {
        scene.refuse_host(&proxy, &format!("{number}.test")).await.unwrap();
    }

    scene.restart().await;
    let agent = scene.credentials(json!({"kind": "agent"})).await.pop().unwrap();
    let run = agent.run.unwrap();
    let hosts: Vec<_> = run.refused_hosts.iter().map(|host| host.host.as_str()).collect();
    assert_eq!(hosts[..4], ["a.test", "::1", "(withheld)", "0.test"]);
    assert!(hosts.len() == 20 && run.more_refused && agent.state == CredentialState::Live);
}
