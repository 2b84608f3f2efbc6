//! Gates for FlareInspect, which takes one `token` argument both for its own rule and as the Cloudflare key.

use std::collections::BTreeMap;

use lanyard_api::{GateDefinition, GateKind, secret_reference};

/// The secret that holds the Cloudflare API token.
const CLOUDFLARE_SECRET: &str = "cloudflare";
/// The secret that holds the key to FlareInspect's dashboard.
const DASHBOARD_SECRET: &str = "dashboard";
/// Where FlareInspect's dashboard listens with `PORT=3000`. Without `PORT` it picks a port at random.
pub const DASHBOARD_URL: &str = "http://127.0.0.1:3000";

/// An assessment of a large account is silent for minutes.
const TIMEOUT: Option<u64> = Some(600);

/// Its MCP server, from the checkout in `folder`. The tool's own switch stays on: the gate's decides.
pub fn flareinspect_mcp(folder: String) -> GateDefinition {
    let read_only = [
        "assess",
        "list_findings",
        "get_attack_paths",
        "plan_remediation",
        "list_assessments",
        "get_assessment",
        "get_report",
    ];
    GateDefinition {
        kind: GateKind::Mcp.into(),
        command: Some(vec!["node".into(), "mcp/server.mjs".into()]),
        cwd: Some(folder),
        env: Some(BTreeMap::from([
            ("FLAREINSPECT_ALLOW_REMEDIATION".into(), "true".into()),
            ("FLAREINSPECT_EDIT_SCOPE".into(), secret_reference(CLOUDFLARE_SECRET)),
        ])),
        token_value: Some(secret_reference(CLOUDFLARE_SECRET)),
        read_only: Some(read_only.map(|tool| format!("flareinspect_{tool}")).into()),
        timeout: TIMEOUT,
        ..GateDefinition::default()
    }
}

/// Its dashboard's API, at `url`.
pub fn flareinspect_http(url: String) -> GateDefinition {
    let posts = |paths: &[&str]| Some(paths.iter().map(|path| format!("POST /api/{path}")).collect());
    GateDefinition {
        kind: GateKind::Http.into(),
        url: Some(url),
        headers: Some(BTreeMap::from([("X-API-Key".into(), secret_reference(DASHBOARD_SECRET))])),
        token_value: Some(secret_reference(CLOUDFLARE_SECRET)),
        token_routes: posts(&["assess", "remediate/plan", "remediate/apply", "remediate/rollback"]),
        read_only: posts(&["assess", "diff", "remediate/plan"]),
        timeout: TIMEOUT,
        ..GateDefinition::default()
    }
}
