//! Webhooks.

use lanyard_api::operations::{self as op, Body, Path};
use lanyard_broker::Allowed;
use lanyard_broker::privilege::{Grant, Read, Revoke};

use super::{Routes, ServeOperation};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::webhooks(), async |api, caller: Allowed<Read>, ()| {
            Ok(api.broker.webhooks().webhooks(&caller))
        })
        .serve(op::save_webhook(), async |api, caller: Allowed<Grant>, (Path(name), Body(definition))| {
            api.broker.webhooks().save_webhook(&caller, name, definition).await
        })
        .serve(op::remove_webhook(), async |api, caller: Allowed<Revoke>, Path(name)| {
            api.broker.webhooks().remove_webhook(&caller, name).await
        })
        .serve(op::test_webhook(), async |api, caller: Allowed<Grant>, Path(name)| {
            api.broker.webhooks().test_webhook(&caller, name).await
        })
}
