//! Shuts what namespaces leave open. It binds the calling thread, and all that it starts.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use landlock::{AccessFs, PathBeneath, PathFd, Ruleset, RulesetAttr, RulesetCreatedAttr};
use rustix::thread::{
    CapabilitySet, CapabilitySets, capabilities, remove_capability_from_bounding_set, set_capabilities,
};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter, SeccompRule,
};

type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// The kernel's keyrings are the user's, in every namespace. io_uring can make a socket that the filter never sees.
const REFUSED_CALLS: [libc::c_long; 4] =
    [libc::SYS_add_key, libc::SYS_request_key, libc::SYS_keyctl, libc::SYS_io_uring_setup];
/// Those that a network namespace confines. A vsock, for one, reaches the host of a virtual machine.
const SOCKET_FAMILIES: [libc::c_int; 4] = [libc::AF_UNIX, libc::AF_INET, libc::AF_INET6, libc::AF_NETLINK];
/// On x86-64 each call has a second number, for the x32 ABI.
const X32: i64 = 0x4000_0000;
const X32_IOCTL: i64 = X32 + 514;

pub(super) fn this_thread(own_socket: Option<&Path>) -> io::Result<()> {
    drop_capabilities()?;
    refuse_outside_sockets(own_socket).and_then(|()| filter_system_calls()).map_err(io::Error::other)
}

fn drop_capabilities() -> io::Result<()> {
    // Where the system withholds capabilities, `no_new_privs` alone keeps the command from gaining any.
    if capabilities(None)?.effective.contains(CapabilitySet::SETPCAP) {
        for capability in [CapabilitySet::SYS_ADMIN, CapabilitySet::SETPCAP] {
            let _ = remove_capability_from_bounding_set(capability);
        }
    }
    let none = CapabilitySet::empty();
    Ok(set_capabilities(None, CapabilitySets { effective: none, permitted: none, inheritable: none })?)
}

/// Sockets that were found at the start are covered. Where Landlock can, it also refuses any other that was made
/// outside. On an older kernel this does nothing.
fn refuse_outside_sockets(own_socket: Option<&Path>) -> Result<(), BoxError> {
    // Any use of Landlock stops files from moving between folders, unless that is allowed by name.
    let mut rules = Ruleset::default().handle_access(AccessFs::ResolveUnix | AccessFs::Refer)?.create()?;
    rules = rules.add_rule(PathBeneath::new(PathFd::new("/")?, AccessFs::Refer))?;
    if let Some(folder) = own_socket.and_then(Path::parent) {
        rules = rules.add_rule(PathBeneath::new(PathFd::new(folder)?, AccessFs::ResolveUnix))?;
    }
    rules.restrict_self()?;
    Ok(())
}

#[allow(clippy::useless_conversion, reason = "libc's types differ between targets")]
fn filter_system_calls() -> Result<(), BoxError> {
    let argument =
        |index, operator, value| SeccompCondition::new(index, SeccompCmpArgLen::Dword, operator, value);
    let other_family =
        SOCKET_FAMILIES.map(|family| argument(0, SeccompCmpOp::Ne, family.unsigned_abs().into()));
    let other_family = vec![SeccompRule::new(other_family.into_iter().collect::<Result<_, _>>()?)?];
    // Both push input into a terminal.
    let mut typing = Vec::new();
    for request in [libc::TIOCSTI, libc::TIOCLINUX] {
        typing.push(SeccompRule::new(vec![argument(1, SeccompCmpOp::Eq, request.try_into()?)?])?);
    }

    let mut refused: BTreeMap<_, _> =
        REFUSED_CALLS.into_iter().map(|call| (i64::from(call), Vec::new())).collect();
    refused.insert(libc::SYS_socket.into(), other_family);
    if cfg!(target_arch = "x86_64") {
        refused.extend(refused.clone().into_iter().map(|(call, rules)| (X32 + call, rules)));
        refused.insert(X32_IOCTL, typing.clone());
    }
    refused.insert(libc::SYS_ioctl.into(), typing);
    let refusal = SeccompAction::Errno(libc::EPERM.unsigned_abs());
    let filter =
        SeccompFilter::new(refused, SeccompAction::Allow, refusal, std::env::consts::ARCH.try_into()?)?;
    Ok(seccompiler::apply_filter(&BpfProgram::try_from(filter)?)?)
}
