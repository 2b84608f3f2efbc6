//! Checks that `lanyard run --sandbox` can start, by starting a sandbox.

use super::CheckResult;

/// Only a warning, since the rest of Lanyard works without one.
#[cfg(target_os = "linux")]
pub(super) fn check() -> CheckResult {
    match lanyard_sandbox::check() {
        Ok(bubblewrap) => CheckResult::ok(format!("one starts, with {}", bubblewrap.display())),
        Err(error) => CheckResult { status: super::CheckStatus::Warning, ..CheckResult::of_error(error) },
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn check() -> CheckResult {
    CheckResult::skipped("`lanyard run --sandbox` needs Linux")
}
