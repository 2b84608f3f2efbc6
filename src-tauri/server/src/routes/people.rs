//! The people who share the broker, and each member's own switch.

use lanyard_api::operations::{self as op, Body, Path};
use lanyard_broker::Allowed;
use lanyard_broker::privilege::{Grant, Manage, Read, Revoke};

use super::{Routes, ServeOperation};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::add_person(), async |api, caller: Allowed<Grant>, Body(new)| {
            api.broker.people().add_person(&caller, new).await
        })
        .serve(op::people(), async |api, caller: Allowed<Read>, ()| Ok(api.broker.people().people(&caller)))
        .serve(op::person(), async |api, caller: Allowed<Read>, Path(name)| {
            api.broker.people().person(&caller, &name)
        })
        .serve(op::update_person(), async |api, caller: Allowed<Grant>, (Path(name), Body(update))| {
            api.broker.people().update_person(&caller, name, update).await
        })
        .serve(op::preview_person_update(), async |api, caller: Allowed<Read>, (Path(name), Body(update))| {
            api.broker.people().preview_person_update(&caller, &name, update).await
        })
        .serve(op::replace_person_secret(), async |api, caller: Allowed<Grant>, Path(name)| {
            api.broker.people().replace_person_secret(&caller, name).await
        })
        .serve(op::remove_person(), async |api, caller: Allowed<Revoke>, Path(name)| {
            api.broker.people().remove_person(&caller, name).await
        })
        .serve(op::preview_person_removal(), async |api, caller: Allowed<Read>, Path(name)| {
            api.broker.people().preview_person_removal(&caller, &name).await
        })
        .serve(op::person_remediation(), async |api, caller: Allowed<Manage>, Path(name)| {
            api.broker.people().own_switch(&caller, &name)
        })
        .serve(
            op::set_person_remediation(),
            async |api, caller: Allowed<Manage>, (Path(name), Body(update))| {
                api.broker.people().set_own_switch(&caller, name, update).await
            },
        )
}
