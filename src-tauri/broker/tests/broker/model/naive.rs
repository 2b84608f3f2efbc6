//! The tree as the manual describes it: a list that forgets nothing, searched from end to end.

use lanyard_api::{CredentialKind as Kind, CredentialState as State, Level, Secret};

pub(crate) type Scopes = Vec<&'static str>;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub id: String,
    pub kind: Kind,
    pub parent: Option<usize>,
    /// A launch token's app token, what an approval or a grant is for, or the agent that delegated from a grant:
    /// it ends with that without hanging from it.
    pub tied_to: Option<usize>,
    pub scopes: Scopes,
    pub state: State,
    pub issued: i64,
    pub expires: Option<i64>,
    /// Of its own token, or for a launch token, of its agents'.
    pub lifetime: i64,
    pub is_single_use: bool,
    pub agent_id: Option<String>,
    pub task: Option<String>,
    pub uses: u64,
    pub max_uses: Option<u64>,
    /// All that it was ever shown by, the present one last.
    pub secrets: Vec<Secret>,
    pub client_id: String,
}

#[derive(Default)]
pub(crate) struct Model {
    pub nodes: Vec<Node>,
    pub now: i64,
    pub is_switch_on: bool,
    /// Each with the app or the member that closed it, or none for an admin.
    pub closed_tasks: Vec<(String, Option<usize>)>,
}

pub(crate) fn fits(wanted: &[&str], held: &[&str]) -> bool {
    let covers = |held: &str, wanted: &str| {
        held == wanted || held.strip_suffix('*').is_some_and(|start| wanted.starts_with(start))
    };
    wanted.iter().all(|wanted| held.iter().any(|held| covers(held, wanted)))
}

/// What both cover, in the order of `ceiling`.
pub(crate) fn common(ceiling: &[&'static str], held: &[&'static str]) -> Scopes {
    let mut common = Scopes::new();
    for &scope in ceiling {
        let parts = held.iter().copied().filter(|part| fits(&[part], &[scope]));
        for part in if fits(&[scope], held) { vec![scope] } else { parts.collect() } {
            if !common.contains(&part) {
                common.push(part);
            }
        }
    }
    common
}

impl Node {
    pub(crate) fn is_live(&self) -> bool {
        self.state == State::Live
    }

    /// Apps and people outlast a revocation.
    fn is_credential(&self) -> bool {
        !matches!(self.kind, Kind::App | Kind::Person)
    }

    fn counts_uses(&self) -> bool {
        self.agent_id.is_some() || self.kind == Kind::Grant
    }

    pub(crate) fn secret(&self) -> &Secret {
        self.secrets.last().unwrap()
    }
}

impl Model {
    /// A live node that is not in the list yet. It is held by whoever holds its parent.
    pub(crate) fn node(&self, kind: Kind, id: &str, parent: Option<usize>, scopes: Scopes) -> Node {
        let above = parent.map(|parent| &self.nodes[parent]);
        Node {
            id: id.into(),
            kind,
            parent,
            tied_to: None,
            scopes,
            state: State::Live,
            issued: self.now,
            expires: None,
            lifetime: 0,
            is_single_use: false,
            agent_id: above.and_then(|above| above.agent_id.clone()),
            task: above.and_then(|above| above.task.clone()),
            uses: 0,
            max_uses: None,
            secrets: Vec::new(),
            client_id: String::new(),
        }
    }

    /// Adds `node` with a token for `lifetime` seconds.
    pub(crate) fn issue(&mut self, node: Node, secret: Secret, lifetime: i64) {
        self.nodes.push(Node { lifetime, ..node });
        self.renew(self.nodes.len() - 1, secret);
    }

    pub(crate) fn renew(&mut self, index: usize, secret: Secret) {
        let above =
            self.nodes[index].parent.into_iter().chain(self.delegator(index)).map(|up| &self.nodes[up]);
        let limit = above.filter(|above| above.counts_uses()).filter_map(|above| above.expires).min();
        let node = &mut self.nodes[index];
        let wanted = node.expires.max(Some(self.now + node.lifetime));
        node.expires = wanted.into_iter().chain(limit).min();
        node.secrets.push(secret);
    }

    pub(crate) fn all(&self, is_wanted: impl Fn(usize, &Node) -> bool) -> Vec<usize> {
        (0..self.nodes.len()).filter(|&index| is_wanted(index, &self.nodes[index])).collect()
    }

    /// The node, its parent, and so on.
    pub(crate) fn lineage(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&index| self.nodes[index].parent)
    }

    /// The agent that made this delegate from a grant.
    pub(crate) fn delegator(&self, index: usize) -> Option<usize> {
        self.nodes[index].tied_to.filter(|_| self.nodes[index].kind == Kind::Delegate)
    }

    /// The app that it belongs to, which below a grant is the delegator's.
    pub(crate) fn app_of(&self, index: usize) -> Option<usize> {
        self.app_above(self.lineage(index).find_map(|above| self.delegator(above)).unwrap_or(index))
    }

    /// The member that it belongs to, which below a grant is the delegator's.
    pub(crate) fn member_of(&self, index: usize) -> Option<usize> {
        let start = self.lineage(index).find_map(|above| self.delegator(above)).unwrap_or(index);
        self.lineage(start).find(|&above| self.nodes[above].kind == Kind::Person)
    }

    /// Whether it belongs to `top`, an app or a member. All is within the owner's reach.
    pub(crate) fn is_within(&self, index: usize, top: Option<usize>) -> bool {
        top.is_none() || self.app_of(index) == top || self.member_of(index) == top
    }

    pub(crate) fn apps_of(&self, member: usize) -> Vec<usize> {
        self.all(|_, node| node.kind == Kind::App && node.is_live() && node.parent == Some(member))
    }

    /// What an edit token or a grant for `edit` would hold, if `giver` may give it.
    pub(crate) fn given_by(&self, giver: Option<usize>, edit: &'static str) -> Option<Scopes> {
        let may_give = |scope: &&str| giver.is_none_or(|member| fits(&[scope], &self.nodes[member].scopes));
        may_give(&edit).then(|| ["read:gate/g:*", edit].into_iter().filter(may_give).collect())
    }

    /// What ends when a member is left with `scopes`, apart from apps.
    pub(crate) fn beyond_member(&self, member: usize, scopes: &[&str]) -> Vec<usize> {
        let given = self.all(|_, node| {
            node.parent == Some(member) && node.kind != Kind::App && !fits(&node.scopes, scopes)
        });
        let under_apps = self.apps_of(member).into_iter().flat_map(|app| self.outgrown_by(app, scopes));
        under_apps.chain(self.live_from(&given)).collect()
    }

    fn app_above(&self, index: usize) -> Option<usize> {
        self.lineage(index).find(|&above| self.nodes[above].kind == Kind::App)
    }

    /// The live credentials that are, or come of, one of `roots`.
    pub(crate) fn live_from(&self, roots: &[usize]) -> Vec<usize> {
        self.all(|index, node| node.is_live() && node.is_credential() && self.comes_of(index, roots))
    }

    /// What a revocation ends. `target` is the node whose id, agent id or task it names.
    pub(crate) fn revoked_by(&self, level: Level, target: usize, by: Option<usize>) -> Vec<usize> {
        let named = &self.nodes[target];
        self.live_from(&self.all(|index, node| {
            match level {
                Level::Token | Level::App => index == target,
                Level::Agent => node.agent_id == named.agent_id,
                Level::Chain => node
                    .parent
                    .into_iter()
                    .chain(self.delegator(index))
                    .any(|above| self.nodes[above].agent_id == named.agent_id),
                Level::Task => node.task == named.task && self.is_within(index, by),
                Level::All => node.is_credential() && self.is_within(index, by),
            }
        }))
    }

    /// What a lower ceiling ends. A launch token ends alone: each of its agents is judged by what it holds.
    pub(crate) fn outgrown_by(&self, app: usize, ceiling: &[&str]) -> Vec<usize> {
        let above = |kinds: &[Kind]| {
            self.all(|index, node| {
                self.app_above(index) == Some(app)
                    && node.is_live()
                    && kinds.contains(&node.kind)
                    && !fits(&node.scopes, ceiling)
            })
        };
        let held = above(&[Kind::Agent, Kind::Delegate, Kind::StorageToken]);
        [self.live_from(&held), above(&[Kind::LaunchToken])].concat()
    }

    pub(crate) fn end(&mut self, nodes: &[usize], state: State) {
        for &index in nodes {
            self.nodes[index].state = state;
        }
    }

    /// Expiry ends nothing below it. It does end an agent's approvals and grants.
    pub(crate) fn set_clock(&mut self, now: i64) {
        self.now = now;
        let is_due = |node: &Node| node.expires.is_some_and(|expires| expires <= now);
        let due = self.all(|_, node| {
            let agent = node.tied_to.filter(|_| matches!(node.kind, Kind::Approval | Kind::Grant));
            node.is_live() && (is_due(node) || agent.is_some_and(|agent| is_due(&self.nodes[agent])))
        });
        self.end(&due, State::Expired);
    }

    /// The credential, approvals and grants that would let `caller` make a mutating call, in the order they are tried.
    pub(crate) fn warrants(&self, caller: usize) -> Vec<usize> {
        let mut warrants = self.all(|index, node| {
            index == caller || node.kind == Kind::Approval && node.tied_to == Some(caller)
        });
        if self.may_read(caller, "edit:gate/g:fix") {
            warrants.extend(self.grants(caller));
        }
        warrants.retain(|&index| self.is_usable(index, &["edit:gate/g:fix"]) && self.nodes[caller].is_live());
        warrants
    }

    /// The grants that `holder` was ever given, newest first.
    pub(crate) fn grants(&self, holder: usize) -> Vec<usize> {
        let targets = [Some(holder), self.app_of(holder)];
        let is_an_agent = self.nodes[holder].kind == Kind::Agent;
        let mut grants =
            self.all(|_, node| is_an_agent && node.kind == Kind::Grant && targets.contains(&node.tied_to));
        grants.sort_by_key(|&index| -self.nodes[index].issued);
        grants
    }

    /// What a delegate of `source` with `scopes` would hang from.
    pub(crate) fn parent_for(&self, source: usize, scopes: &[&str]) -> Option<usize> {
        if fits(scopes, &self.nodes[source].scopes) {
            return Some(source);
        }
        let may_ask = scopes.iter().any(|scope| scope.starts_with("edit:"))
            && scopes.iter().all(|scope| self.may_read(source, scope));
        self.grants(source).into_iter().find(|&grant| may_ask && self.is_usable(grant, scopes))
    }

    /// Whether its own scopes let it read with the tool that `scope` names.
    fn may_read(&self, index: usize, scope: &str) -> bool {
        let (_, tool) = scope.split_once(':').unwrap();
        ["read", "edit"].iter().any(|action| fits(&[&format!("{action}:{tool}")], &self.nodes[index].scopes))
    }

    fn is_usable(&self, index: usize, scopes: &[&str]) -> bool {
        self.nodes[index].is_live()
            && fits(scopes, &self.nodes[index].scopes)
            && self.lineage(index).all(|above| Some(self.nodes[above].uses) != self.nodes[above].max_uses)
    }

    pub(crate) fn charge(&mut self, warrant: usize) {
        for index in self.lineage(warrant).collect::<Vec<_>>() {
            self.nodes[index].uses += u64::from(self.nodes[index].counts_uses());
        }
    }

    fn comes_of(&self, index: usize, roots: &[usize]) -> bool {
        let node = &self.nodes[index];
        roots.contains(&index) || node.parent.iter().chain(&node.tied_to).any(|&up| self.comes_of(up, roots))
    }
}
