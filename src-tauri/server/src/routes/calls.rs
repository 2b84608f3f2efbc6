//! The record of calls.

use lanyard_api::operations::{self as op, Body, Path, Query};
use lanyard_broker::Allowed;
use lanyard_broker::privilege::{Read, ReadOwn};

use super::{Routes, ServeOperation};

pub(crate) fn routes() -> Routes {
    Routes::new()
        .serve(op::list_calls(), async |api, caller: Allowed<ReadOwn>, Query(filter)| {
            api.broker.call_record().list_calls(&caller, filter).await
        })
        .serve(op::new_calls(), async |api, caller: Allowed<ReadOwn>, Query(filter)| {
            api.broker.call_record().new_calls(&caller, filter, api.stopping.cancelled()).await
        })
        .serve(op::call_summary(), async |api, caller: Allowed<ReadOwn>, Query(filter)| {
            api.broker.call_record().call_summary(&caller, filter).await
        })
        .serve(op::show_call(), async |api, caller: Allowed<ReadOwn>, Path(id)| {
            api.broker.call_record().show_call(&caller, &id).await
        })
        .serve(op::try_rules(), async |api, caller: Allowed<Read>, Body(trial)| {
            api.broker.call_record().try_rules(&caller, trial).await
        })
}
