//! Shares the process's limit on open files among connections, upstreams and gates' servers.

/// Desktops start with room for 1024 files, which is too few.
const WANTED: u64 = 32_768;
/// For the databases, the keyring, the window and an admin's backup.
const OWN_FILES: u64 = 128;
/// Its three pipes, its watchdog's, and a handle on each of the two processes.
const FILES_OF_A_SERVER: u64 = 6;
/// Itself, its upstream connection or stored object, and one more for upstream connections that are kept idle.
const FILES_OF_A_CONNECTION: u64 = 3;
const MAX_SERVERS: u64 = 1000;
const MAX_CONNECTIONS: u64 = 2048;
const MIN_CONNECTIONS: u64 = 16;

#[derive(Debug, PartialEq)]
pub(crate) struct FileBudget {
    /// Over both listeners.
    pub connections: usize,
    pub servers: usize,
}

impl FileBudget {
    /// Raises the soft limit as far as is wanted and allowed.
    pub(crate) fn claim() -> Self {
        Self::within(rlimit::increase_nofile_limit(WANTED).unwrap_or(1024))
    }

    fn within(limit: u64) -> Self {
        let servers = (limit / 32).min(MAX_SERVERS);
        let connections =
            limit.saturating_sub(OWN_FILES + servers * FILES_OF_A_SERVER) / FILES_OF_A_CONNECTION;
        Self {
            connections: connections.clamp(MIN_CONNECTIONS, MAX_CONNECTIONS) as usize,
            servers: servers as usize,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_are_those_that_the_manual_states() {
        assert_eq!(FileBudget::within(1024), FileBudget { connections: 234, servers: 32 });
        assert_eq!(FileBudget::within(WANTED), FileBudget { connections: 2048, servers: 1000 });
    }
}
