//! The broker's Prometheus metrics.

use prometheus::{IntCounter, IntCounterVec, IntGauge, Opts, Registry, Result, TextEncoder};

use crate::model::StateChange;

/// Every label comes from an enum or a literal, never from a caller.
pub(crate) struct Metrics {
    registry: Registry,
    events: IntCounterVec,
    commits: IntCounter,
    live: IntGauge,
    remediation: IntGauge,
    pub validate: CheckCounters,
    pub authorize: CheckCounters,
    pub edit: CheckCounters,
    pub gate_read: CheckCounters,
    pub gate_edit: CheckCounters,
}

/// The counters of one kind of check. They are found by their labels once, and not on every call.
pub(crate) struct CheckCounters {
    allowed: IntCounter,
    denied: IntCounter,
}

impl Metrics {
    pub(crate) fn new() -> Result<Self> {
        let checks = IntCounterVec::new(
            Opts::new("lanyard_checks_total", "Answers to validate, authorize and edit checks"),
            &["check", "outcome"],
        )?;
        let answers = |check| CheckCounters {
            allowed: checks.with_label_values(&[check, "success"]),
            denied: checks.with_label_values(&[check, "denied"]),
        };
        let metrics = Self {
            registry: Registry::new(),
            events: IntCounterVec::new(
                Opts::new("lanyard_audit_events_total", "Audit events since the start"),
                &["event_type", "outcome"],
            )?,
            commits: IntCounter::new(
                "lanyard_commits_total",
                "Durable commits, each of one or more changes",
            )?,
            live: IntGauge::new("lanyard_live_credentials", "Live nodes in the tree, apps included")?,
            remediation: IntGauge::new(
                "lanyard_remediation_enabled",
                "1 while the remediation switch is on",
            )?,
            validate: answers("validate"),
            authorize: answers("authorize"),
            edit: answers("edit"),
            gate_read: answers("gate_read"),
            gate_edit: answers("gate_edit"),
        };
        metrics.registry.register(Box::new(metrics.events.clone()))?;
        metrics.registry.register(Box::new(checks))?;
        metrics.registry.register(Box::new(metrics.commits.clone()))?;
        metrics.registry.register(Box::new(metrics.live.clone()))?;
        metrics.registry.register(Box::new(metrics.remediation.clone()))?;
        Ok(metrics)
    }

    pub(crate) fn count_commit(&self, changes: &[StateChange]) {
        self.commits.inc();
        for event in changes.iter().filter_map(StateChange::event) {
            self.events.with_label_values(&[event.event_type.name(), event.outcome.name()]).inc();
        }
    }

    pub(crate) fn render(&self, live: usize, remediation: bool) -> Result<String> {
        self.live.set(live.try_into().unwrap_or(i64::MAX));
        self.remediation.set(remediation.into());
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }
}

impl CheckCounters {
    pub(crate) fn count(&self, allowed: bool) {
        if allowed { &self.allowed } else { &self.denied }.inc();
    }
}
