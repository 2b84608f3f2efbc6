//! The random operations that make or use credentials.

use lanyard_api::{CredentialKind as Kind, CredentialState as State, Secret, TokenQuestion};
use lanyard_broker::Refusal;
use serde_json::json;

use super::ending::jti_of;
use super::naive::{Node, fits};
use super::{HOLDERS, Run, SCOPES};
use crate::scene::body;

const MAX_DEPTH: usize = 5;

impl Run {
    pub(crate) async fn register_app(&mut self) -> Option<()> {
        let scopes = self.scopes(&SCOPES);
        let new = json!({"name": format!("app {}", self.model.nodes.len()), "scopes": scopes});
        let member = self.pick_person();
        let made = self.scene.broker.apps().register_app(&self.acting(member).await, body(new)).await;
        let allowed = member.is_none_or(|member| fits(&scopes, &self.model.nodes[member].scopes));
        let made = self.expect("register app", allowed, made)?;
        let node = self.model.node(Kind::App, &made.app.app_id, member, scopes);
        self.model.nodes.push(Node {
            secrets: vec![made.client_secret],
            client_id: made.app.client_id,
            ..node
        });
        Some(())
    }

    pub(crate) async fn log_in(&mut self) -> Option<()> {
        let (index, app) = self.pick(&[Kind::App]).filter(|(_, app)| !app.client_id.is_empty())?;
        let secret = self.dice.choice(&app.secrets)?.expose();
        let login = body(json!({"client_id": app.client_id, "client_secret": secret}));
        let session = self.scene.broker.sessions().log_in_app(&login).await;
        let allowed = app.is_live() && secret == app.secret().expose();
        let token = self.expect("log in", allowed, session)?.token.access_token;
        let node = self.model.node(Kind::AppToken, &id_in(&token), Some(index), Vec::new());
        self.model.issue(node, token, 1800);
        Some(())
    }

    /// By an app token, or by an admin for an app.
    pub(crate) async fn launch(&mut self) -> Option<()> {
        let (index, maker) = self.pick(&[Kind::App, Kind::AppToken])?;
        let app = self.model.app_of(index)?;
        let ceiling = self.model.nodes[app].scopes.clone();
        let (scopes, ttl, lifetime) = (self.scopes(&ceiling), self.lifetime(), self.lifetime());
        let (broker, is_single_use) = (&self.scene.broker, self.dice.bool());
        let new = body(json!({
            "agent_name": "a", "allowed_scope": scopes, "app_id": maker.id,
            "ttl": ttl, "max_ttl": lifetime, "single_use": is_single_use,
        }));
        let made = match maker.kind {
            Kind::App => broker.launch_tokens().launch_as_admin(&self.admin(), new).await,
            _ => {
                async {
                    broker.launch_tokens().launch_as_app(&broker.allow(self.bearer(&maker)?)?, new).await
                }
                .await
            }
        };
        let made = self.expect("launch", maker.is_live() && fits(&scopes, &ceiling), made)?;
        self.model.nodes.push(Node {
            tied_to: (index != app).then_some(index),
            expires: Some(self.model.now + ttl),
            lifetime,
            is_single_use,
            secrets: vec![made.launch_token],
            ..self.model.node(Kind::LaunchToken, &made.id, Some(app), scopes)
        });
        Some(())
    }

    pub(crate) async fn register(&mut self) -> Option<()> {
        let (index, launch) = self.pick(&[Kind::LaunchToken])?;
        let scopes = self.scopes(&launch.scopes);
        // The names move on, or soon every task would be closed.
        let task = format!("task-{}", self.model.nodes.len() / 30 + self.dice.usize(..3));
        let is_closed = [None, launch.parent, self.model.member_of(index)]
            .iter()
            .any(|&by| self.model.closed_tasks.contains(&(task.clone(), by)));
        let made = self.scene.register_as(launch.secret(), &self.scene.nonce(), &task, &scopes).await;
        let made =
            self.expect("register", launch.is_live() && fits(&scopes, &launch.scopes) && !is_closed, made)?;
        if launch.is_single_use {
            self.model.end(&[index], State::Spent);
        }
        let token = made.token.access_token;
        let node = self.model.node(Kind::Agent, &id_in(&token), Some(index), scopes);
        self.model.issue(
            Node { agent_id: Some(made.agent_id), task: Some(task), ..node },
            token,
            launch.lifetime,
        );
        Some(())
    }

    pub(crate) async fn delegate(&mut self) -> Option<()> {
        let ((index, source), (_, to)) = (self.pick_holder()?, self.pick(&[Kind::Agent])?);
        let grant = self.dice.choice(self.model.grants(index)).filter(|_| self.dice.u8(..4) > 0);
        let bound = self.model.nodes[grant.unwrap_or(index)].scopes.clone();
        let (scopes, ttl) = (self.scopes(&bound), self.lifetime());
        let parent = self.model.parent_for(index, &scopes);
        let depth =
            self.model.lineage(index).filter(|&up| self.model.nodes[up].kind == Kind::Delegate).count();
        let delegation = body(json!({"delegate_to": to.agent_id, "scope": scopes, "ttl": ttl}));
        let made =
            async { self.scene.broker.delegation().delegate(&self.bearer(&source)?, delegation).await }.await;
        let allowed = source.is_live() && to.is_live() && parent.is_some() && depth < MAX_DEPTH;
        let name =
            if grant.is_some() && parent != Some(index) { "delegate from a grant" } else { "delegate" };
        let token = self.expect(name, allowed, made)?.token.access_token;
        let node = self.model.node(Kind::Delegate, &id_in(&token), parent, scopes);
        let tied_to = (parent != Some(index)).then_some(index);
        self.model.issue(Node { agent_id: to.agent_id, task: source.task, tied_to, ..node }, token, ttl);
        Some(())
    }

    /// By an agent, by an admin for an app, or by an admin under nothing.
    pub(crate) async fn storage_token(&mut self) -> Option<()> {
        let (index, above) = self.pick(&[Kind::App, Kind::Agent, Kind::Delegate])?;
        let (perm, scope) = self.one_of(&[("read", "read:storage:notes"), ("write", "write:storage:notes")]);
        let ttl = self.lifetime();
        let mut new = json!({"bucket": "notes", "perms": [perm], "ttl": ttl});
        let parent = (self.dice.u8(..8) > 0).then_some(index);
        let mut token = &self.admin_token;
        match parent {
            None => new["user"] = "someone".into(),
            Some(_) if above.kind == Kind::App => new["app_id"] = above.id.clone().into(),
            Some(_) => token = above.secret(),
        }
        let broker = &self.scene.broker;
        let made = async {
            broker
                .storage_tokens()
                .create_storage_token(&broker.authenticate(Some(token), "test")?, body(new))
                .await
        }
        .await;
        let made = self.expect(
            "storage",
            parent.is_none() || above.is_live() && fits(&[scope], &above.scopes),
            made,
        )?;
        self.model.issue(
            self.model.node(Kind::StorageToken, &made.jti, parent, vec![scope]),
            made.token,
            ttl,
        );
        Some(())
    }

    pub(crate) async fn edit_token(&mut self) -> Option<()> {
        let (ttl, max_uses) = (self.lifetime(), self.one_of(&[None, Some(1), Some(2)]));
        let format = self.one_of(&["jwt", "opaque"]);
        let new = body(json!({"gate": "g", "ttl": ttl, "max_uses": max_uses, "format": format}));
        let member = self.pick_person();
        let made = self.scene.broker.edit_tokens().create_edit_token(&self.acting(member).await, new).await;
        let scopes = self.model.given_by(member, "edit:gate/g:*");
        let made = self.expect("edit token", scopes.is_some(), made)?;
        let claims = self
            .scene
            .broker
            .checks()
            .validate(&TokenQuestion { token: made.token.clone() })
            .unwrap()
            .unwrap();
        let claims = claims.parse().unwrap();
        let node = self.model.node(Kind::EditToken, &made.id, member, scopes?);
        let node =
            Node { agent_id: Some(claims.sub.clone()), task: claims.task_id.clone(), max_uses, ..node };
        self.model.issue(node, made.token, ttl);
        Some(())
    }

    pub(crate) async fn grant(&mut self) -> Option<()> {
        // Grants of one moment are tried in the order of their random ids, and then a seed would not repeat its run.
        while self.model.nodes.iter().any(|node| node.kind == Kind::Grant && node.issued == self.model.now) {
            self.jump_by(1).await;
        }
        let (index, target) = self.pick_grantee()?;
        let (ttl, max_uses) = (self.lifetime(), self.one_of(&[None, Some(1), Some(2)]));
        let (tool, scope) = self.one_of(&[("*", "edit:gate/g:*"), ("fix", "edit:gate/g:fix")]);
        let to = target
            .agent_id
            .as_ref()
            .filter(|_| target.kind == Kind::Agent && self.dice.bool())
            .unwrap_or(&target.id);
        let new = body(json!({"to": to, "gate": "g", "tools": [tool], "ttl": ttl, "max_uses": max_uses}));
        let member = if self.dice.bool() { self.pick_person() } else { self.model.member_of(index) };
        let member = member.filter(|&member| self.model.nodes[member].is_live());
        let made = self.scene.broker.grants().create_grant(&self.acting(member).await, new).await;
        let scopes = self.model.given_by(member, scope).filter(|_| self.model.is_within(index, member));
        let allowed = target.is_live() && target.kind != Kind::Delegate && scopes.is_some();
        let made = self.expect(if member.is_some() { "member's grant" } else { "grant" }, allowed, made)?;
        self.model.nodes.push(Node {
            tied_to: Some(index),
            expires: Some(self.model.now + ttl),
            max_uses,
            ..self.model.node(Kind::Grant, &made.id, member, scopes?)
        });
        Some(())
    }

    pub(crate) async fn edit(&mut self) -> Option<()> {
        let (index, caller) = self.pick_holder()?;
        let question = body(json!({"token": caller.secret().expose(), "gate": "g", "tool": "fix"}));
        let verdict = self.scene.broker.calls().check_edit(question, None).await.unwrap();
        let outcome = verdict.reason.map_or(Ok(()), |reason| Err(Refusal::new(reason.known().unwrap(), "")));
        let warrant = self.model.warrants(index).first().copied();
        let is_by_grant = warrant.is_some_and(|warrant| self.model.nodes[warrant].kind == Kind::Grant);
        self.expect(
            if is_by_grant { "edit by a grant" } else { "edit" },
            self.model.is_switch_on && warrant.is_some(),
            outcome,
        )?;
        self.model.charge(warrant?);
        Some(())
    }

    pub(crate) async fn approve(&mut self) -> Option<()> {
        let askers = self.model.all(|index, node| {
            node.is_live()
                && matches!(node.kind, Kind::Agent | Kind::Delegate)
                && fits(&["read:gate/g:fix"], &node.scopes)
                && !fits(&["edit:gate/g:fix"], &node.scopes)
                && self.model.warrants(index).is_empty()
        });
        let index = self.dice.choice(askers).filter(|_| self.model.is_switch_on)?;
        let (asker, lifetime) = (self.model.nodes[index].clone(), self.lifetime());
        let for_seconds = (self.dice.u8(..4) > 0).then_some(lifetime);
        let id = self.scene.call_and_allow(asker.secret(), for_seconds).await;
        self.model.nodes.push(Node {
            tied_to: Some(index),
            agent_id: asker.agent_id,
            task: asker.task,
            expires: Some(self.model.now + for_seconds.unwrap_or(50)),
            state: if for_seconds.is_some() { State::Live } else { State::Spent },
            uses: 1,
            ..self.model.node(Kind::Approval, &id, None, vec!["edit:gate/g:fix"])
        });
        self.expect("approve", true, Ok(()))
    }

    fn pick_grantee(&mut self) -> Option<(usize, Node)> {
        // A grant opens nothing for an agent that cannot read at its gate, or that edits there already.
        let readers = self.model.all(|_, node| {
            node.kind == Kind::Agent
                && node.is_live()
                && fits(&["read:gate/g:*"], &node.scopes)
                && !fits(&["edit:gate/g:*"], &node.scopes)
        });
        match self.dice.choice(readers).filter(|_| self.dice.u8(..3) > 0) {
            Some(agent) => {
                let index = if self.dice.bool() { agent } else { self.model.app_of(agent)? };
                Some((index, self.model.nodes[index].clone()))
            }
            None => self.pick(&[Kind::App, Kind::Agent, Kind::Delegate]),
        }
    }

    /// Often an agent with a live grant, which few have.
    fn pick_holder(&mut self) -> Option<(usize, Node)> {
        let model = &self.model;
        let has_a_grant = |index| model.grants(index).iter().any(|&grant| model.nodes[grant].is_live());
        let granted = model.all(|index, node| node.is_live() && has_a_grant(index));
        match self.dice.choice(granted).filter(|_| self.dice.bool()) {
            Some(index) => Some((index, self.model.nodes[index].clone())),
            None => self.pick(&HOLDERS),
        }
    }

    pub(crate) async fn renew(&mut self) -> Option<()> {
        let (index, node) = self.pick(&[Kind::Agent, Kind::Delegate, Kind::EditToken, Kind::AppToken])?;
        let renewed = async { self.scene.broker.renewal().renew(&self.bearer(&node)?).await }.await;
        let renewed = self.expect("renew", node.is_live() && node.kind != Kind::EditToken, renewed)?;
        self.model.renew(index, renewed.access_token);
        Some(())
    }
}

fn id_in(token: &Secret) -> String {
    jti_of(token).unwrap().chars().take(16).collect()
}
