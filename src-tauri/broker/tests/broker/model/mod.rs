//! Random operations, restarts and clock jumps, on a broker and on a naive model. After each, the two must agree.
//!
//! `MODEL_SEED=7 cargo test --test broker model` runs one seed of your choice.

mod ending;
mod granting;
mod naive;
mod people;

use std::collections::{BTreeMap, BTreeSet};

use lanyard_api::{CredentialKind as Kind, Secret};
use lanyard_broker::privilege::{Privilege, ReadOwn};
use lanyard_broker::{Allowed, Refusal, Verified};
use serde_json::json;

use self::naive::{Model, Node, Scopes, fits};
use crate::scene::{DAY, START, Scene, body};

const SEEDS: u64 = 6;
const STEPS: usize = 500;

const SCOPES: [&str; 8] = [
    "read:data:*",
    "read:data:a",
    "read:gate/g:*",
    "edit:gate/g:*",
    "edit:gate/g:fix",
    "read:storage:*",
    "read:storage:notes",
    "write:storage:notes",
];
const HOLDERS: [Kind; 3] = [Kind::Agent, Kind::Delegate, Kind::EditToken];

struct Run {
    scene: Scene,
    model: Model,
    dice: fastrand::Rng,
    admin_token: Secret,
    /// Each operation that was tried, and whether it was allowed.
    seen: BTreeSet<(&'static str, bool)>,
}

#[tokio::test]
async fn the_broker_agrees_with_a_naive_model() {
    let chosen = std::env::var("MODEL_SEED").ok().map(|seed| seed.parse().unwrap());
    let mut seen = BTreeSet::new();
    for seed in chosen.map_or(0..SEEDS, |seed: u64| seed..seed + 1) {
        let mut run = Run::new(seed).await;
        for step in 0..STEPS {
            // Shown only on a failure.
            print!("\nseed {seed}, step {step}: ");
            run.step().await;
            run.compare_trees().await;
            // It takes longer than all the rest.
            if step % 10 == 9 {
                run.compare_tokens();
                run.compare_what_members_see().await;
            }
        }
        assert!(run.scene.broker.audit().verify_audit(&run.admin()).await.unwrap().intact);
        seen.append(&mut run.seen);
    }
    if chosen.is_none() {
        for operation in ["launch", "register", "delegate", "storage", "renew", "edit", "revoke", "log in"] {
            assert!(seen.contains(&(operation, true)) && seen.contains(&(operation, false)), "{operation}");
        }
        for operation in ["grant", "edit by a grant", "delegate from a grant"] {
            assert!(seen.contains(&(operation, true)) && seen.contains(&(operation, false)), "{operation}");
        }
        for operation in ["member's grant", "member's revocation"] {
            assert!(seen.contains(&(operation, true)) && seen.contains(&(operation, false)), "{operation}");
        }
        for operation in ["member's scopes", "remove member"] {
            assert!(seen.contains(&(operation, true)), "{operation}");
        }
        for operation in ["approve", "release", "ceiling", "deregister", "app secret", "key", "restart"] {
            assert!(seen.contains(&(operation, true)), "{operation}");
        }
    }
}

impl Run {
    async fn new(seed: u64) -> Self {
        let scene = Scene::new().await;
        scene.define_gate(json!({})).await;
        let mut model = Model::default();
        model.nodes.push(model.node(Kind::App, &scene.app_id, None, vec!["read:data:*"]));
        let (dice, admin_token) = (fastrand::Rng::with_seed(seed), Secret::default());
        let mut run = Self { scene, model, dice, admin_token, seen: BTreeSet::new() };
        run.sign_in().await;
        run.add_members().await;
        run.flip(true).await;
        run
    }

    /// An operation that finds nothing to work on does nothing.
    async fn step(&mut self) -> Option<()> {
        match self.dice.u32(..258) {
            0..4 => self.register_app().await,
            4..14 => self.log_in().await,
            14..42 => self.launch().await,
            42..76 => self.register().await,
            76..106 => self.delegate().await,
            106..124 => self.storage_token().await,
            124..129 => self.edit_token().await,
            129..139 => self.edit().await,
            139..149 => self.approve().await,
            149..161 => self.renew().await,
            161..165 => self.release().await,
            165..179 => self.revoke().await,
            179..182 => self.change_ceiling().await,
            182 => self.deregister().await,
            183..185 => self.rotate_app_secret().await,
            185..187 => self.rotate_signing_key().await,
            187..191 => {
                let enabled = !self.model.is_switch_on || self.dice.bool();
                self.flip(enabled).await
            }
            191..199 => self.jump().await,
            199..213 => self.grant().await,
            213..226 => self.edit().await,
            226..245 => self.approve().await,
            245..249 => self.flip(true).await,
            249..253 => self.change_member().await,
            253 => self.remove_member().await,
            254..257 => self.register_app().await,
            _ => self.restart().await,
        }
    }

    /// The model's switch is that of the gate `g`.
    async fn flip(&mut self, enabled: bool) -> Option<()> {
        let gates = self.one_of(&[None, None, Some(["g", "h"]), Some(["g", "g"]), Some(["h", "i"])]);
        let update = body(json!({"enabled": enabled, "gates": gates}));
        let flipped = self.scene.broker.switch().set_remediation(&self.admin(), update).await;
        assert_eq!(self.expect("flip", true, flipped)?.enabled, enabled);
        self.model.is_switch_on = enabled && gates.is_none_or(|gates| gates.contains(&"g"));
        Some(())
    }

    async fn jump(&mut self) -> Option<()> {
        let seconds = self.one_of(&[1, 10, 30, 30, 60, 60, 300, 900, -1, -30, -300, -DAY, 8 * DAY]);
        self.jump_by(seconds).await
    }

    async fn jump_by(&mut self, seconds: i64) -> Option<()> {
        print!("jump by {seconds}");
        self.model.set_clock(self.model.now + seconds);
        self.scene.set_clock(self.model.now);
        if seconds > 0 {
            // Expiry does not wait for the writer to notice it.
            self.compare_tokens();
        }
        self.scene.broker.tidy().await;
        self.sign_in().await;
        Some(())
    }

    async fn restart(&mut self) -> Option<()> {
        self.scene.restart().await;
        self.model.is_switch_on = false;
        self.expect("restart", true, Ok(()))
    }

    async fn compare_trees(&self) {
        let Self { scene, model, .. } = self;
        let admin: Allowed<ReadOwn> = self.admin();
        let page = scene
            .broker
            .credentials()
            .list_credentials(&admin, body(json!({"limit": 1000, "current": true})))
            .await;
        let listed = page.unwrap().credentials.into_iter().filter(|node| node.kind != Kind::AdminToken);
        let mut listed: BTreeMap<_, _> = listed.map(|node| (node.id.clone(), node)).collect();

        for (index, node) in model.nodes.iter().enumerate() {
            let Some(found) = listed.remove(&node.id) else {
                assert!(!node.is_live(), "{node:?} is not listed");
                continue;
            };
            let parent = node.parent.map(|parent| model.nodes[parent].id.clone());
            let expires = found.expires_at.map(|at| at.seconds() - START);
            let id_of = |index: Option<usize>| index.map(|index| model.nodes[index].id.clone());
            assert_eq!(
                (&found.delegator_id, &found.app_id, &found.person_id),
                (&id_of(model.delegator(index)), &id_of(model.app_of(index)), &id_of(model.member_of(index)))
            );
            assert_eq!(
                (found.exact_kind(), found.state, found.parent_id, expires, found.uses),
                (node.kind.into(), node.state.into(), parent, node.expires, node.uses),
                "{node:?}"
            );
            if node.is_live() && node.kind != Kind::AppToken {
                assert_eq!(found.scope.join(" "), node.scopes.join(" "));
                self.check_ancestors(index);
            }
        }
        assert!(listed.is_empty(), "{listed:?} was never granted");
    }

    fn check_ancestors(&self, index: usize) {
        let (nodes, node) = (&self.model.nodes, &self.model.nodes[index]);
        for above in self.model.lineage(index).map(|above| &nodes[above]) {
            assert!(fits(&node.scopes, &above.scopes), "{node:?} exceeds {above:?}");
            let is_outlived = !above.is_live() || above.expires.is_some_and(|end| node.expires > Some(end));
            assert!(above.kind == Kind::LaunchToken || !is_outlived, "{node:?} outlives {above:?}");
        }
        if let Some(other) = node.tied_to.filter(|_| node.kind != Kind::LaunchToken) {
            assert!(nodes[other].is_live(), "{node:?} outlives {:?}", nodes[other]);
        }
    }

    /// Only the present token of a live node is good.
    fn compare_tokens(&self) {
        for node in &self.model.nodes {
            for (number, token) in node.secrets.iter().enumerate() {
                let expected = node.is_live() && number + 1 == node.secrets.len();
                match node.kind {
                    Kind::App | Kind::Person | Kind::LaunchToken => assert!(!self.scene.is_valid(token)),
                    // Its `nbf` counts, as at any other gateway.
                    Kind::StorageToken => assert_eq!(
                        self.scene.broker.storage().authenticate_storage(token, "test").is_ok(),
                        expected && node.issued <= self.model.now,
                        "{node:?}"
                    ),
                    _ => assert_eq!(self.scene.is_valid(token), expected, "{node:?}"),
                }
            }
        }
    }

    fn expect<T>(&mut self, name: &'static str, allowed: bool, outcome: Result<T, Refusal>) -> Option<T> {
        print!("{name}");
        assert_eq!(outcome.is_ok(), allowed, "{:?}", outcome.err());
        self.seen.insert((name, allowed));
        outcome.ok()
    }

    async fn sign_in(&mut self) {
        self.admin_token = self.scene.broker.sessions().log_in_owner().await.unwrap().token.access_token;
    }

    fn admin<P: Privilege>(&self) -> Allowed<P> {
        self.scene.broker.allow(self.scene.holder(&self.admin_token)).unwrap()
    }

    fn bearer(&self, node: &Node) -> Result<Verified, Refusal> {
        self.scene.broker.authenticate(Some(node.secret()), "test")
    }

    /// Mostly a live node, and often a new one, so that chains grow deep.
    fn pick(&mut self, kinds: &[Kind]) -> Option<(usize, Node)> {
        let may_have_ended = self.dice.u8(..6) == 0;
        let found =
            self.model.all(|_, node| kinds.contains(&node.kind) && (may_have_ended || node.is_live()));
        let index = if self.dice.bool() { found.last().copied() } else { self.dice.choice(found) }?;
        Some((index, self.model.nodes[index].clone()))
    }

    /// Mostly most of what fits inside `bound`.
    fn scopes(&mut self, bound: &[&str]) -> Scopes {
        let may_exceed = self.dice.u8(..8) == 0;
        let mut scopes: Scopes =
            SCOPES.into_iter().filter(|scope| may_exceed || fits(&[scope], bound)).collect();
        let kept = self.one_of(&scopes);
        scopes.retain(|&scope| scope == kept || self.dice.u8(..4) > 0);
        scopes
    }

    fn lifetime(&mut self) -> i64 {
        self.one_of(&[30, 60, 300, 900, 3600, DAY])
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        *self.dice.choice(choices).unwrap()
    }
}
