//! Looking up the tree and looking down it agree, on random trees.

use std::collections::BTreeSet;

use fastrand::Rng;
use lanyard_api::{CredentialState, PersonRole, StorageReach};

use super::*;
use crate::model::{AppRegistration, Ending, Holder, Mark, PersonRecord};
use crate::vault::Digest;

const NOW: Time = Time::from_micros(1_000_000);
const SCOPES: [&str; 3] = ["read:data:*", "read:data:x", "write:logs:*"];

fn scopes(rng: &mut Rng) -> ScopeSet {
    ScopeSet::parse(rng.choice(SCOPES)).unwrap()
}

fn gate(rng: &mut Rng) -> Gate {
    rng.choice(["g", "h"]).unwrap().parse().unwrap()
}

fn holder(rng: &mut Rng) -> Holder {
    Holder { agent_id: rng.u8(..4).to_string(), orch_id: "o".into(), task_id: rng.u8(..3).to_string() }
}

fn pick(rng: &mut Rng, tree: &Tree, is_wanted: impl Fn(&Role) -> bool) -> Option<Arc<Node>> {
    rng.choice(tree.nodes().filter(|node| is_wanted(&node.role)).cloned().collect::<Vec<_>>())
}

/// Any node may have ended or expired, whatever lies below it.
fn grow(rng: &mut Rng, tree: &mut Tree) -> Option<()> {
    let is_app = |role: &Role| matches!(role, Role::App(_));
    let can_delegate =
        |role: &Role| matches!(role, Role::Agent | Role::Delegate { .. } | Role::EditToken { .. });
    let is_person = |role: &Role| matches!(role, Role::Person(_));
    let giver = pick(rng, tree, is_person).filter(|_| rng.u8(..3) > 0);
    let (role, parent) = match rng.u8(..17) {
        15 => {
            let person = PersonRecord {
                role: PersonRole::Member,
                secret: None,
                switch: PersonRecord::SWITCH_ON,
                updated_at: NOW,
            };
            (Role::Person(person), None)
        }
        16 => (Role::PersonToken { role: PersonRole::Member }, Some(giver?)),
        0 => {
            let client_id = rng.u64(..).to_string();
            let app = AppRegistration {
                client_id,
                client_secret: Digest::default(),
                token_ttl: 60,
                updated_at: NOW,
                paused: false,
                paused_by_admin: false,
                admin_rules: Default::default(),
            };
            (Role::App(app), giver)
        }
        1 => (Role::AdminToken, None),
        2 => (Role::AppToken, Some(pick(rng, tree, is_app)?)),
        3 | 4 => {
            let minted_by =
                pick(rng, tree, |role| matches!(role, Role::AppToken)).map(|node| node.id.clone());
            (
                Role::LaunchToken { max_ttl: 60, single_use: true, minted_by, ends_in: None, run: None },
                Some(pick(rng, tree, is_app)?),
            )
        }
        5 | 6 => (Role::Agent, Some(pick(rng, tree, |role| matches!(role, Role::LaunchToken { .. }))?)),
        7 | 8 => (
            Role::Delegate { signature: String::new(), recipient_app: None, delegator: None },
            Some(pick(rng, tree, can_delegate)?),
        ),
        9 => (Role::EditToken { gate: gate(rng), max_uses: None }, giver),
        10 => {
            let granted_to = pick(rng, tree, can_delegate)?.id.clone();
            (Role::Approval { gate: gate(rng), granted_to, max_uses: None }, giver)
        }
        11 => {
            let granted_to = pick(rng, tree, |role| is_app(role) || matches!(role, Role::Agent))?.id.clone();
            (Role::Grant { gate: gate(rng), granted_to, max_uses: None }, giver)
        }
        12 | 13 => {
            let agent = pick(rng, tree, |role| matches!(role, Role::Agent))?;
            let grant = tree.granted(&agent).find(|node| node.is_grant())?.clone();
            let delegator = Some(agent.id.clone());
            (Role::Delegate { signature: String::new(), recipient_app: None, delegator }, Some(grant))
        }
        _ => {
            let reach = StorageReach { user: "a".repeat(64).parse().unwrap(), user_name: None, bucket: None };
            (Role::StorageToken(reach), Some(pick(rng, tree, |role| is_app(role) || can_delegate(role))?))
        }
    };
    let mut node =
        Node { id: rng.u64(..).to_string().into(), ..Node::new(role, "n", scopes(rng), NOW).unwrap() };
    if let Some(parent) = &parent {
        node = node.under(parent);
    }
    match node.role {
        Role::App(_) => node.app = Some(node.id.clone()),
        Role::Person(_) => node.person = Some(node.id.clone()),
        _ => {}
    }
    if node.delegator().is_some() {
        let maker = tree.maker(&node)?;
        (node.app, node.person) = (maker.app.clone(), maker.person.clone());
    }
    node.holder = (can_delegate(&node.role) || node.is_approval()).then(|| holder(rng));
    node.ended = (rng.u8(..6) == 0).then_some(Ending { state: CredentialState::Spent, at: NOW, cause: None });
    node.expires_at = (rng.u8(..6) == 0).then_some(NOW);
    tree.put(Arc::new(node));
    Some(())
}

fn any_reach(rng: &mut Rng, tree: &Tree) -> Option<Reach> {
    let node = pick(rng, tree, |_| true)?.id.clone();
    let app = pick(rng, tree, |role| matches!(role, Role::App(_)))?.id.clone();
    let person = pick(rng, tree, |role| matches!(role, Role::Person(_)))?.id.clone();
    let selector = match rng.u8(..14) {
        11 => Selector::SignInsOf(person.clone()),
        12 | 13 => Selector::BeyondMember {
            person: person.clone(),
            scopes: scopes(rng),
            mode: Mode::Production,
            with_sign_ins: rng.bool(),
        },
        0 => Selector::Node(node),
        1 => Selector::Below(node),
        2 => Selector::HeldBy(holder(rng).agent_id),
        3 => Selector::MadeBy(holder(rng).agent_id),
        4 => Selector::Task(holder(rng).task_id),
        5 => Selector::Gate(gate(rng)),
        6 => Selector::ApprovalsAt(gate(rng)),
        7 => Selector::AboveCeiling { app: app.clone(), ceiling: scopes(rng), mode: Mode::Production },
        8 => Selector::MadeWithSecretOf(app.clone()),
        9 => Selector::AdminTokens,
        _ => Selector::All { with_admin_tokens: rng.bool() },
    };
    let among = match rng.u8(..6) {
        0 => Subtree::App(app),
        1 => Subtree::Person(person),
        _ => Subtree::Whole,
    };
    Some(Reach { selector, among })
}

fn live(tree: &Tree) -> BTreeSet<NodeId> {
    tree.nodes().filter(|node| tree.is_live(node, NOW)).map(|node| node.id.clone()).collect()
}

#[test]
fn a_mark_ends_exactly_what_was_listed_and_nothing_made_after_it() {
    let mut ended = 0;
    for seed in 0..300 {
        let (rng, mut tree) = (&mut Rng::with_seed(seed), Tree::default());
        for id in 0..4 {
            let older: BTreeSet<_> = tree.nodes().map(|node| node.id.clone()).collect();
            (0..40).for_each(|_| _ = grow(rng, &mut tree));
            for node in tree.nodes().filter(|node| !older.contains(&node.id)) {
                assert_eq!(
                    tree.is_live(node, NOW),
                    node.ended.is_none() && node.expires_at.is_none(),
                    "seed {seed}"
                );
            }
            let Some(reach) = any_reach(rng, &tree) else { continue };
            let (before, mut listed) = (
                live(&tree),
                Vec::from_iter(reach.live_nodes(&tree, NOW).iter().map(|node| node.id.clone())),
            );
            listed.sort();
            tree.put_mark(Arc::new(Mark::new(id, reach.clone(), NOW, &tree, None)));
            assert_eq!(
                Vec::from_iter(before.difference(&live(&tree)).cloned()),
                listed,
                "seed {seed}: {reach:?}"
            );
            ended += listed.len();
        }
    }
    assert!(ended > 3000, "the trees were too small to show anything: {ended}");
}
