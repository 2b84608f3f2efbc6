//! Where a sandboxed command may go without a gate.

use std::fmt;
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::str::FromStr;

use url::Host;

use crate::Shared;
use crate::destination::{Destination, split_authority};
use crate::refusal::Refusal;

/// What makes a proxy a sandbox's only way out.
pub struct Confinement {
    /// The hosts that are tunnelled. Any other that has no gate is refused.
    pub allowed_hosts: Vec<AllowedHost>,
    /// The port on 127.0.0.1 at which the command reaches the proxy's socket.
    pub port: u16,
}

/// `HOST`, `HOST:PORT` or `*.DOMAIN`. Without a port it stands for every port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AllowedHost {
    host: Host,
    /// Whether it stands for the names below `host`, and not for `host` itself.
    is_wildcard: bool,
    port: Option<u16>,
}

impl FromStr for AllowedHost {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let usage = "write a host such as example.com, example.com:8443, *.example.com or [::1]:8080, \
                     with no scheme or path";
        let below = text.strip_prefix("*.");
        let (host, port) = split_authority(below.unwrap_or(text)).ok_or(usage)?;
        if below.is_some() && !matches!(host, Host::Domain(_)) {
            return Err(usage);
        }
        Ok(Self { host, is_wildcard: below.is_some(), port })
    }
}

impl fmt::Display for AllowedHost {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", if self.is_wildcard { "*." } else { "" }, self.host)?;
        self.port.map_or(Ok(()), |port| write!(formatter, ":{port}"))
    }
}

impl AllowedHost {
    fn covers(&self, destination: &Destination) -> bool {
        let is_host = match (&self.host, &destination.host) {
            (Host::Domain(parent), Host::Domain(name)) if self.is_wildcard => {
                name.strip_suffix(parent.as_str()).is_some_and(|start| start.ends_with('.'))
            }
            (allowed, asked) => allowed == asked,
        };
        is_host && self.port.is_none_or(|port| port == destination.port)
    }
}

impl Confinement {
    /// Whether `destination` is the proxy itself, as the command sees it.
    pub(crate) fn is_own(&self, destination: &Destination) -> bool {
        destination.port == self.port && destination.names_loopback()
    }

    /// The addresses of an allowed host. The caller must connect to these, and not look the name up again.
    pub(crate) async fn admit(
        &self,
        shared: &Shared,
        destination: &Destination,
    ) -> Result<Vec<SocketAddr>, Refusal> {
        // Before any look-up, since a name that is looked up has left the sandbox.
        if !self.allowed_hosts.iter().any(|allowed| allowed.covers(destination)) {
            shared.run.report_refused(destination).await;
            let detail =
                format!("{destination} has no gate that this run may use, and is not an allowed host");
            let ask =
                "Ask your person to start the run with the --scope of a gate for it, or with --allow-host";
            let own = "To reach a server that you started in this sandbox, skip the proxy, as with NO_PROXY=localhost,127.0.0.1";
            let hint = if destination.names_loopback() {
                format!("{own}. For any other: {ask}")
            } else {
                ask.into()
            };
            return Err(Refusal::forbidden(detail).hint(&hint));
        }
        let addresses =
            destination.resolve().await.map_err(|cause| Refusal::unreachable(destination, &cause))?;
        if resolves_to_local_address(destination, &addresses) {
            return Err(Refusal::forbidden(format!(
                "{destination} resolves to a loopback or link-local address"
            ))
            .hint("If that is meant, ask your person to name the address itself in --allow-host"));
        }
        refuse_brokers_own_ports(shared, destination, Some(&addresses)).await?;
        Ok(addresses)
    }
}

/// Refuses a destination that is one of the broker's own listeners. It is looked up only if its port is one of theirs.
pub(crate) async fn refuse_brokers_own_ports(
    shared: &Shared,
    destination: &Destination,
    addresses: Option<&[SocketAddr]>,
) -> Result<(), Refusal> {
    let broker = &shared.broker.destination;
    if destination.port != broker.port && !shared.run.gates().broker_ports.contains(&destination.port) {
        return Ok(());
    }
    let addresses = match addresses {
        Some(addresses) => addresses.to_vec(),
        None => destination.resolve().await.map_err(|cause| Refusal::unreachable(destination, &cause))?,
    };
    let brokers = broker.resolve().await.map_err(|cause| Refusal::broker_unreachable(&cause))?;
    // A broker may listen on every address of its computer.
    let is_lanyard = |ip| is_this_computer(ip) || brokers.iter().any(|broker| broker.ip() == ip);
    if addresses.iter().any(|address| is_lanyard(address.ip())) {
        return Err(Refusal::not_for_a_sandbox(format!("{destination} is Lanyard itself")));
    }
    Ok(())
}

/// Whether a name leads to this computer or its link, where services trust whoever can reach them. Whoever controls
/// the name's DNS could make it so. An address, or `localhost`, says where it leads.
fn resolves_to_local_address(destination: &Destination, addresses: &[SocketAddr]) -> bool {
    let is_local = |ip: IpAddr| match ip {
        IpAddr::V4(ip) => ip.is_loopback() || ip.is_link_local() || matches!(ip.octets(), [0, ..]),
        IpAddr::V6(ip) => ip.is_loopback() || ip.is_unicast_link_local() || ip.is_unspecified(),
    };
    destination.ip().is_none()
        && !destination.names_loopback()
        && addresses.iter().any(|address| is_local(address.ip()))
}

/// Only this computer's addresses can be bound. Any other error leaves a doubt, which counts as yes.
fn is_this_computer(ip: IpAddr) -> bool {
    ip.is_loopback()
        || ip.is_unspecified()
        || !UdpSocket::bind((ip, 0)).is_err_and(|error| error.kind() == std::io::ErrorKind::AddrNotAvailable)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn destination(text: &str) -> Destination {
        Destination::parse(text, Some(443)).unwrap()
    }

    #[test]
    fn an_allowed_host_covers_what_it_names_and_no_more() {
        for (allowed, asked, expected) in [
            ("example.test", "EXAMPLE.test.:22", true),
            ("example.test", "a.example.test", false),
            ("example.test", "example.test.evil.test", false),
            ("example.test:443", "example.test:443", true),
            ("example.test:443", "example.test:444", false),
            ("*.example.test", "a.b.example.test", true),
            ("*.example.test", "example.test", false),
            ("*.example.test", "badexample.test", false),
            ("127.0.0.1", "0x7f.1", true),
            ("127.0.0.1", "localhost", false),
            ("[::1]:8080", "[0::1]:8080", true),
        ] {
            let parsed: AllowedHost = allowed.parse().unwrap();
            assert_eq!(parsed.covers(&destination(asked)), expected, "{allowed} {asked}");
            assert_eq!(parsed.to_string(), allowed);
        }
    }

    #[test]
    fn a_url_or_a_bare_star_is_no_allowed_host() {
        for text in ["", "*", "*.", "a.*.test", "*.127.0.0.1", "https://a.test", "a.test/", "10.0.0.0/8"] {
            assert!(text.parse::<AllowedHost>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_name_may_not_lead_to_loopback_or_the_link_but_an_address_may_be_one() {
        let leads = |name, ip: &str| {
            let addresses = ["192.0.2.1", ip].map(|ip| SocketAddr::new(ip.parse().unwrap(), 443));
            resolves_to_local_address(&destination(name), &addresses)
        };
        for ip in ["127.0.0.1", "127.9.9.9", "0.0.0.0", "169.254.1.1", "::1", "::", "fe80::1"] {
            assert!(leads("example.test", ip), "{ip}");
        }
        assert!(!leads("example.test", "10.0.0.7"));
        assert!(!leads("localhost", "127.0.0.1"));
        assert!(!leads("127.0.0.1", "127.0.0.1"));
    }
}
