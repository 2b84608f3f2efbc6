//! Sends an HTTP gate's probe.

use axum::http::{Request, StatusCode};
use lanyard_api::Probe;
use lanyard_broker::Refusal;
use lanyard_mcp::{JsonObject, to_json};
use lanyard_policy::Target;

use super::route::Route;
use crate::loaded::LoadedGate;

/// Passes if the upstream answers with a 2xx. A redirect does not, since it may lead to a page for signing in.
pub(crate) async fn probe(gate: &LoadedGate, probe: Probe<'_>) -> Result<(), Refusal> {
    let unfit = || Refusal::invalid("it is not a method and a path");
    let (method, path) = probe.target.split_once(' ').ok_or_else(unfit)?;
    let request =
        Request::builder().method(method).uri(format!("/gate/{}{}", gate.name, path.trim())).body(());
    let route = Route::of(&request.map_err(|_| unfit())?.into_parts().0)?;
    let target =
        Target::Route { method, path: route.path(), may_override_method: route.may_override_method() };
    if !target.is_read_only(gate.read_only()) {
        return Err(Refusal::invalid("its route is not read-only, so it was not sent"));
    }
    let body = probe.arguments.and_then(JsonObject::parse).map(|mut fields| {
        if let Some(key) = gate.token_value() {
            fields.set(gate.definition().token_argument(), key);
        }
        to_json(&fields).to_string()
    });
    match gate.http()?.send_probe(route, body).await? {
        status if status.is_success() => Ok(()),
        status => {
            if status == StatusCode::UNAUTHORIZED {
                gate.health.note_rejection();
            }
            Err(Refusal::invalid(format!("the upstream answered {status}")))
        }
    }
}
