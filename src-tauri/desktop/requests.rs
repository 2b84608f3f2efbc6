//! The form in which the page gets a waiting request.

use lanyard_api::WaitingRequest;
use serde::Serialize;
use ts_rs::TS;

use crate::fields::CallFields;

/// A waiting request as the page gets it. `arguments` is null, since JavaScript would round a large number.
#[derive(Serialize, TS)]
pub(crate) struct RequestView {
    #[serde(flatten)]
    request: WaitingRequest,
    fields: CallFields,
}

impl From<WaitingRequest> for RequestView {
    fn from(mut request: WaitingRequest) -> Self {
        let fields = CallFields::of_request(&request);
        request.arguments = Box::default();
        Self { request, fields }
    }
}
