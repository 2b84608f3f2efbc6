//! Gates' definitions, and the secrets and identity providers that they use.

use axum::Extension;
use lanyard_api::operations::{self as op, Body, Path};
use lanyard_broker::Allowed;
use lanyard_broker::privilege::{Grant, Manage, Read, Revoke};

use super::conditional::Conditional;
use super::{Routes, ServeOperation};
use crate::peer::Peer;

type WithPeer<T = Conditional> = (T, Extension<Peer>);

pub(crate) fn routes() -> Routes {
    gates().merge(logins()).merge(secrets()).merge(issuers())
}

fn gates() -> Routes {
    Routes::new()
        .serve(op::gates(), async |api, caller: Allowed<Manage>, ()| Ok(api.gates.list(&caller).await))
        .serve(op::gate(), async |api, caller: Allowed<Manage>, Path(name)| {
            api.gates.status(&caller, &name).await
        })
        .serve(op::save_gate(), async |api, (save, peer): WithPeer, (Path(name), Body(definition))| {
            let saved = api.gates.save(&save.caller, peer.is_local(), name, definition, save.condition).await;
            saved.map_err(|refusal| peer.explain(refusal))
        })
        .serve(op::remove_gate(), async |api, caller: Allowed<Revoke>, Path(name)| {
            api.gates.remove(&caller, name).await
        })
        .serve(op::preview_gate_removal(), async |api, caller: Allowed<Read>, Path(name)| {
            api.broker.gates().preview_gate_removal(&caller, &name).await
        })
        .serve(op::gate_tools(), async |api, caller: Allowed<Read>, Path(name)| {
            api.gates.tools(&caller, &name).await
        })
}

fn logins() -> Routes {
    Routes::new()
        .serve(op::start_login(), async |api, caller: Allowed<Grant>, (Path(name), Body(login))| {
            api.gates.start_login(&caller, name, login).await
        })
        .serve(op::finish_login(), async |api, caller: Allowed<Grant>, (Path(name), Body(callback))| {
            api.gates.finish_login(&caller, name, callback).await
        })
        .serve(op::sign_out(), async |api, caller: Allowed<Revoke>, Path(name)| {
            api.broker.gates().sign_out(&caller, name).await?;
            api.gates.refresh().await;
            Ok(())
        })
}

fn secrets() -> Routes {
    Routes::new()
        .serve(op::secrets(), async |api, caller: Allowed<Read>, ()| {
            Ok(api.broker.secrets().list_secrets(&caller))
        })
        .serve(op::save_secret(), async |api, (save, peer): WithPeer, (Path(name), Body(secret))| {
            api.gates
                .save_secret(&save.caller, peer.is_local(), name, secret, save.condition)
                .await
                .map_err(|refusal| peer.explain(refusal))
        })
        .serve(op::roll_back_secret(), async |api, (caller, peer): WithPeer<Allowed<Grant>>, Path(name)| {
            let (secrets, text) = (api.broker.secrets(), name.to_string());
            secrets
                .roll_back_secret(&caller, peer.is_local(), name)
                .await
                .map_err(|refusal| peer.explain(refusal))?;
            api.gates.refresh().await;
            secrets.describe(&caller, &text)
        })
        .serve(op::probe_secret(), async |api, caller: Allowed<Grant>, Path(name)| {
            api.gates.probe_secret(&caller, name).await
        })
        .serve(op::secret_credentials(), async |api, caller: Allowed<Read>, Path(name)| {
            api.broker.secrets().secret_credentials(&caller, name).await
        })
        .serve(op::secret_command_presets(), async |_, _: Allowed<Read>, ()| {
            Ok(lanyard_gates::secret_command_presets())
        })
        .serve(op::file_key(), async |api, caller: Allowed<Manage>, Body(request)| {
            api.broker.secrets().file_key(&caller, request).await
        })
        .serve(op::remove_secret(), async |api, caller: Allowed<Revoke>, Path(name)| {
            api.broker.secrets().remove_secret(&caller, name).await?;
            api.gates.refresh().await;
            Ok(())
        })
}

fn issuers() -> Routes {
    Routes::new()
        .serve(op::issuers(), async |api, caller: Allowed<Read>, ()| {
            Ok(api.broker.issuers().list_issuers(&caller))
        })
        .serve(op::save_issuer(), async |api, save: Conditional, (Path(name), Body(definition))| {
            api.broker.issuers().save_issuer(&save.caller, name, definition, save.condition).await
        })
        .serve(op::issuer_health(), async |api, caller: Allowed<Read>, Path(name)| {
            api.broker.issuers().issuer_health(&caller, name).await
        })
        .serve(op::remove_issuer(), async |api, caller: Allowed<Revoke>, Path(name)| {
            api.broker.issuers().remove_issuer(&caller, name).await
        })
}
