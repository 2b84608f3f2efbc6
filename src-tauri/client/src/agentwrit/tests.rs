//! The rebuilt tree against a model of AgentWrit, which writes that broker's events and knows which tokens work.

use std::collections::HashSet;

use lanyard_api::{AuditEvent, Credential, CredentialKind, CredentialState, Time};
use lanyard_policy::Scope;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::apps::WireApps;
use super::events::WireEvent;
use super::tree::RebuiltTree;

const APP: &str = "app-reports-1";
const ALL: &str = "read:data:*";
const PAYROLL: &str = "read:data:payroll";
const NOTES: &str = "read:data:notes";

#[derive(Clone)]
struct Token {
    /// The event that made it, which is also its node's id.
    event: String,
    holder: String,
    task: String,
    jti: String,
    scope: &'static str,
    chain: Vec<String>,
}

/// A token is named by its place in `tokens`.
#[derive(Default)]
struct Model {
    events: Vec<Value>,
    tokens: Vec<Token>,
    revoked: HashSet<(&'static str, String)>,
}

impl Model {
    fn record(&mut self, event_type: &str, token: &Token, mut detail: String) -> String {
        if let Some((key, _)) = detail.split_once('=').filter(|(key, _)| key.contains("secret")) {
            detail = format!("{key}=***REDACTED***");
        }
        let id = format!("evt-{}", self.events.len());
        self.events.push(json!({
            "id": id, "timestamp": Time::now(), "event_type": event_type, "detail": detail, "hash": "", "prev_hash": "",
            "agent_id": token.holder, "task_id": token.task, "deleg_depth": token.chain.len(),
        }));
        id
    }

    fn new_jti(&self) -> String {
        format!("jti{}", self.events.len())
    }

    fn keep(&mut self, event: String, token: Token) -> usize {
        self.tokens.push(Token { event, ..token });
        self.tokens.len() - 1
    }

    fn register(&mut self, task: &str, scope: &'static str) -> usize {
        let (holder, jti) =
            (format!("spiffe://test/agent/orch/{task}/{}", self.tokens.len()), self.new_jti());
        let token = Token { event: String::new(), holder, task: task.into(), jti, scope, chain: Vec::new() };
        let event = self.record(
            "agent_registered",
            &token,
            format!("Agent registered with scope [{scope}] app_id={APP}"),
        );
        self.record(
            "token_issued",
            &token,
            format!("Token issued, jti={}, ttl=3000 app_id={APP}", token.jti),
        );
        self.keep(event, token)
    }

    fn delegate(&mut self, source: usize, to: usize, scope: &'static str) -> usize {
        let (source, holder) = (self.tokens[source].clone(), self.tokens[to].holder.clone());
        let chain = [source.chain.clone(), vec![source.holder.clone()]].concat();
        let detail =
            format!("delegation from {} to {holder} scope=[{scope}] depth={}", source.holder, chain.len());
        let token = Token { holder, jti: self.new_jti(), scope, chain, ..source };
        let event = self.record("delegation_created", &token, detail);
        self.keep(event, token)
    }

    fn renew(&mut self, index: usize) {
        self.tokens[index].jti = self.new_jti();
        let token = self.tokens[index].clone();
        self.record(
            "token_renewed",
            &token,
            format!("token renewed for agent={} new_jti={}", token.holder, token.jti),
        );
    }

    fn release(&mut self, index: usize) {
        let token = self.tokens[index].clone();
        self.record("token_released", &token, format!("token released | jti={}", token.jti));
        self.revoked.insert(("token", token.jti));
    }

    fn revoke(&mut self, level: &'static str, index: usize) {
        let token = self.tokens[index].clone();
        let target = match level {
            "token" => token.jti.clone(),
            "task" => token.task.clone(),
            _ => token.holder.clone(),
        };
        self.record("token_revoked", &token, format!("revoked at level={level} target={target}"));
        self.revoked.insert((level, target));
    }

    fn works(&self, index: usize) -> bool {
        let Token { holder, task, jti, chain, .. } = &self.tokens[index];
        let names =
            [("token", Some(jti)), ("agent", Some(holder)), ("task", Some(task)), ("chain", chain.first())];
        !names
            .into_iter()
            .any(|(level, name)| name.is_some_and(|name| self.revoked.contains(&(level, name.clone()))))
    }

    /// Each token's card, from all but the first `skipped` events.
    fn cards(&self, skipped: usize) -> Vec<Option<Credential>> {
        let app =
            json!({"app_id": APP, "name": "reports", "client_id": "c", "token_ttl": 60, "status": "active"});
        let mut tree = RebuiltTree::default();
        tree.set_apps(
            serde_json::from_value::<WireApps>(json!({ "apps": [app] })).unwrap().into_apps().apps,
            0,
        );
        for (number, event) in self.events.iter().enumerate().skip(skipped) {
            let mut event: AuditEvent = serde_json::from_value::<WireEvent>(event.clone()).unwrap().into();
            tree.apply(&mut event, number + 1);
        }
        self.tokens.iter().map(|token| Some(tree.lineage(&token.event)?.credential)).collect()
    }

    fn words(&self) -> Vec<String> {
        let word = |card: Credential| card.doubt.map_or(card.state.to_string(), |_| "unknown".into());
        self.cards(0).into_iter().flatten().map(word).collect()
    }

    /// Does nothing that AgentWrit would refuse.
    fn play(&mut self, (action, one, other, choice): (u8, usize, usize, usize)) {
        let scope = [ALL, ALL, PAYROLL, NOTES][choice % 4];
        if action < 2 || self.tokens.is_empty() {
            self.register(["one", "one", "two", "secret"][one % 4], scope);
            return;
        }
        let (one, other) = (one % self.tokens.len(), other % self.tokens.len());
        let (held, depth) = (self.tokens[one].scope, self.tokens[one].chain.len());
        match action {
            2 => self.revoke(
                ["token", "token", "token", "chain", "chain", "chain", "agent", "task"][choice % 8],
                one,
            ),
            _ if !self.works(one) => {}
            3 => self.release(one),
            4 | 5 => self.renew(one),
            _ if depth < 5 => _ = self.delegate(one, other, if held == ALL { scope } else { held }),
            _ => {}
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(14), cases: 600, ..ProptestConfig::default() })]

    #[test]
    fn every_card_agrees_with_the_broker_or_says_that_it_does_not_know(
        steps in vec((0..12_u8, 0..1000_usize, 0..3_usize, 0..8_usize), 1..50),
        skipped in 1..20_usize,
    ) {
        let mut model = Model::default();
        steps.into_iter().for_each(|step| model.play(step));
        for (index, card) in model.cards(0).into_iter().enumerate() {
            let card = card.unwrap();
            let is_live = card.state == CredentialState::Live;
            prop_assert!(is_live == model.works(index) || is_live && card.doubt.is_some(), "{:?}", card);
            prop_assert!(card.jti.is_none_or(|jti| jti == model.tokens[index].jti));
            prop_assert_eq!(card.app_id.as_deref(), Some(APP));
        }
        // With the start of the trail unread, an ending can be missed, but none is made up.
        for (index, card) in model.cards(skipped).into_iter().enumerate() {
            prop_assert!(card.is_none_or(|card| card.state == CredentialState::Live || !model.works(index)));
        }
    }
}

#[test]
fn a_delegate_hangs_under_the_token_whose_scope_it_fits() {
    let mut model = Model::default();
    let [first, second, hub] = [PAYROLL, NOTES, ALL].map(|scope| model.register("job", scope));
    let (payroll, _) = (model.delegate(first, hub, PAYROLL), model.delegate(second, hub, NOTES));
    let passed_on = model.delegate(payroll, second, PAYROLL);
    model.revoke("chain", second);
    assert_eq!(model.words(), ["live", "live", "live", "live", "revoked", "live"]);
    assert_eq!(
        model.cards(0)[passed_on].as_ref().unwrap().parent_id.as_ref(),
        Some(&model.tokens[payroll].event)
    );
}

#[test]
fn a_delegate_that_fits_two_chains_is_in_doubt_until_both_are_revoked() {
    let mut model = Model::default();
    let [first, second, hub] = [ALL; 3].map(|scope| model.register("job", scope));
    let (source, _) = (model.delegate(first, hub, ALL), model.delegate(second, hub, ALL));
    model.delegate(source, first, NOTES);
    model.revoke("chain", second);
    assert_eq!(model.words()[3..], ["live", "revoked", "unknown"]);
    model.revoke("chain", first);
    assert_eq!(model.words()[3..], ["revoked"; 3]);
}

#[test]
fn a_release_is_certain_only_if_one_token_fits_it() {
    let mut model = Model::default();
    let (lead, near, far) =
        (model.register("job", ALL), model.register("job", ALL), model.register("other", ALL));
    let (_, lone) = (model.delegate(lead, near, NOTES), model.delegate(lead, far, NOTES));
    model.release(lone);
    model.renew(near);
    model.release(near);
    assert_eq!(model.words(), ["live", "unknown", "live", "unknown", "released"]);
}

#[test]
fn an_unknown_jti_puts_delegates_in_doubt_until_they_are_seen_to_work() {
    let mut model = Model::default();
    let [lead, one, two] = ["lead", "one", "two"].map(|task| model.register(task, ALL));
    let (revoked, spared) = (model.delegate(lead, one, NOTES), model.delegate(lead, two, NOTES));
    model.revoke("token", revoked);
    assert_eq!(model.words(), ["live", "live", "live", "unknown", "unknown"]);
    model.renew(spared);
    assert_eq!(model.words()[spared], "live");
}

#[test]
fn a_revocation_also_ends_what_is_issued_after_it() {
    let mut model = Model::default();
    let [early, lead, other, gone] =
        ["closed", "lead", "other", "gone"].map(|task| model.register(task, ALL));
    [("task", early), ("chain", lead), ("agent", gone)]
        .into_iter()
        .for_each(|(level, token)| model.revoke(level, token));
    let late =
        [model.register("closed", ALL), model.delegate(lead, other, ALL), model.delegate(other, gone, ALL)];
    assert_eq!(late.map(|token| model.words()[token].clone()), ["revoked"; 3]);
}

#[test]
fn an_agent_whose_registration_is_redacted_still_hangs_under_its_app() {
    let mut model = Model::default();
    model.register("job", "read:secrets:db");
    let card = model.cards(0).remove(0).unwrap();
    assert!(
        card.kind == CredentialKind::Agent && card.scope.iter().map(Scope::as_str).eq(["read:secrets:db"])
    );
    assert_eq!((card.parent_id.as_deref(), card.app_id.as_deref()), (Some(APP), Some(APP)));
}
