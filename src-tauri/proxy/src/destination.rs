//! A host and a port, in the one spelling by which the proxy compares them.

use std::fmt;
use std::io;
use std::net::{IpAddr, SocketAddr};

use hyper::http::uri::Authority;
use url::{Host, Url};

const MAX_NAME_BYTES: usize = 253;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Destination {
    pub host: Host,
    pub port: u16,
}

impl Destination {
    /// Parses `HOST` or `HOST:PORT`, as in `CONNECT`, a URL or the `Host` header.
    pub(crate) fn parse(authority: &str, default_port: Option<u16>) -> Option<Self> {
        let (host, port) = split_authority(authority)?;
        Some(Self { host, port: port.or(default_port)? })
    }

    pub(crate) fn of(url: &Url) -> Option<Self> {
        Some(Self { host: parse_host(url.host_str()?)?, port: url.port_or_known_default()? })
    }

    pub(crate) fn ip(&self) -> Option<IpAddr> {
        ip_of(&self.host)
    }

    /// Whether it is spelled as this computer. A name that only resolves to loopback is not.
    pub(crate) fn names_loopback(&self) -> bool {
        match &self.host {
            Host::Domain(name) => name == "localhost",
            _ => self.ip().is_some_and(|ip| ip.is_loopback()),
        }
    }

    /// Never empty. An IPv4 address is never in IPv6 form.
    pub(crate) async fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        let found: Vec<_> = match self.ip() {
            Some(ip) => vec![ip],
            None => {
                let found = tokio::net::lookup_host((self.host.to_string(), self.port)).await?;
                found.map(|address| address.ip().to_canonical()).collect()
            }
        };
        if found.is_empty() {
            return Err(io::Error::other("its name has no address"));
        }
        Ok(found.into_iter().map(|ip| SocketAddr::new(ip, self.port)).collect())
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.host, self.port)
    }
}

pub(crate) fn split_authority(text: &str) -> Option<(Host, Option<u16>)> {
    let authority: Authority = text.parse().ok()?;
    let port = match text.strip_prefix(authority.host())? {
        "" => None,
        rest => {
            let digits = rest.strip_prefix(':').filter(|it| it.bytes().all(|byte| byte.is_ascii_digit()))?;
            Some(digits.parse().ok().filter(|&port| port != 0)?)
        }
    };
    Some((parse_host(authority.host())?, port))
}

/// Lower case, with no final dot, and with every spelling of an address, such as `0x7f.1`, read as that address.
pub(crate) fn parse_host(text: &str) -> Option<Host> {
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    match Host::parse(text.strip_suffix('.').unwrap_or(text)).ok()? {
        Host::Domain(name) if name.len() > MAX_NAME_BYTES || !name.split('.').all(is_label) => None,
        Host::Ipv6(ip) => Some(ip.to_ipv4_mapped().map_or(Host::Ipv6(ip), Host::Ipv4)),
        host => Some(host),
    }
}

pub(crate) fn ip_of(host: &Host) -> Option<IpAddr> {
    match *host {
        Host::Domain(_) => None,
        Host::Ipv4(ip) => Some(ip.into()),
        Host::Ipv6(ip) => Some(ip.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str) -> Option<String> {
        Destination::parse(text, Some(443)).map(|destination| destination.to_string())
    }

    #[test]
    fn every_spelling_of_a_host_is_read_as_one() {
        for text in ["127.0.0.1", "127.1", "0x7f.1:443", "2130706433", "127.0.0.1.", "[::ffff:7f00:1]:0443"] {
            assert_eq!(parsed(text).as_deref(), Some("127.0.0.1:443"), "{text}");
        }
        assert_eq!(parsed("API.Example.test.:8443").as_deref(), Some("api.example.test:8443"));
    }

    #[test]
    fn what_is_not_plainly_a_host_and_port_is_refused() {
        let long = "a.".repeat(130) + "test";
        for text in [
            "",
            ":443",
            "a.test:",
            "a.test:0",
            "a.test:+1",
            "a.test:65536",
            "user@a.test",
            "a.test@a.test",
            "a.test:1@a.test",
            "a.test/x",
            "a..test",
            "a.test..",
            "*.test",
            "[::1",
            "::1",
            &long,
        ] {
            assert_eq!(parsed(text), None, "{text}");
        }
    }
}
