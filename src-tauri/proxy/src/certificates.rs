//! The run's CA, and the certificates with which the proxy answers for the gates' hosts.
//!
//! A CA is limited by name constraints to the hosts that it is made for. It signs one certificate for each, and its
//! key is then dropped. A gate that the run gains later gets another CA, which is added to the bundles.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, CidrSubnet, DistinguishedName, DnType,
    ExtendedKeyUsagePurpose, GeneralSubtree, IsCa, KeyPair, KeyUsagePurpose, NameConstraints, SanType,
};
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs::default_provider;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use url::Host;

use crate::bundles::Bundles;
use crate::destination::ip_of;
use crate::random_hex;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const VALID_DAYS: u32 = 365;
const MAX_HOSTS: usize = 1024;

pub(crate) struct Certificates {
    bundles: Bundles,
    by_host: BTreeMap<Host, Arc<ServerConfig>>,
}

type Authority = CertifiedIssuer<'static, KeyPair>;

impl Certificates {
    /// There is a CA even with no hosts, so that no bundle is empty.
    pub(crate) fn new<'a>(bundles: Bundles, hosts: impl Iterator<Item = &'a Host>) -> io::Result<Self> {
        let mut certificates = Self { bundles, by_host: BTreeMap::new() };
        certificates.add_authority(&hosts.collect())?;
        Ok(certificates)
    }

    pub(crate) fn for_host(&self, host: &Host) -> Option<Arc<ServerConfig>> {
        self.by_host.get(host).cloned()
    }

    /// Makes a CA for those of `hosts` that have none.
    pub(crate) fn cover<'a>(&mut self, hosts: impl Iterator<Item = &'a Host>) -> io::Result<()> {
        let new: BTreeSet<_> = hosts.filter(|host| !self.by_host.contains_key(host)).collect();
        if new.is_empty() || self.by_host.len() >= MAX_HOSTS { Ok(()) } else { self.add_authority(&new) }
    }

    fn add_authority(&mut self, hosts: &BTreeSet<&Host>) -> io::Result<()> {
        let authority = authority_for(hosts)?;
        self.bundles.add(authority.der())?;
        for &host in hosts {
            let (certificate, key) = issue(&authority, host).map_err(io::Error::other)?;
            let mut config = ServerConfig::builder_with_provider(default_provider().into())
                .with_safe_default_protocol_versions()
                .and_then(|config| {
                    config.with_no_client_auth().with_single_cert(vec![certificate], key.into())
                })
                .map_err(io::Error::other)?;
            config.alpn_protocols = vec![b"http/1.1".into(), b"http/1.0".into()];
            self.by_host.insert(host.clone(), config.into());
        }
        Ok(())
    }
}

fn authority_for(hosts: &BTreeSet<&Host>) -> io::Result<Authority> {
    // Clients find an issuer by its name, so no two may share one.
    let mut params = params_named(DnType::CommonName, &format!("Lanyard run {}", random_hex::<8>()?));
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    params.name_constraints = Some(constraints_for(hosts));
    KeyPair::generate().and_then(|key| Authority::self_signed(params, key)).map_err(io::Error::other)
}

/// A kind of name that no constraint mentions is unlimited, so both kinds are always mentioned.
fn constraints_for(hosts: &BTreeSet<&Host>) -> NameConstraints {
    let subnet = |ip, bits| GeneralSubtree::IpAddress(CidrSubnet::from_addr_prefix(ip, bits));
    let subtree = |host: &&Host| match ip_of(host) {
        Some(ip) => subnet(ip, if ip.is_ipv4() { 32 } else { 128 }),
        None => GeneralSubtree::DnsName(host.to_string()),
    };
    let mut permitted_subtrees: Vec<_> = hosts.iter().map(subtree).collect();
    let mut excluded_subtrees = Vec::new();
    if hosts.iter().all(|host| ip_of(host).is_some()) {
        permitted_subtrees.push(GeneralSubtree::DnsName("invalid".into()));
    }
    if hosts.iter().all(|host| ip_of(host).is_none()) {
        excluded_subtrees =
            vec![subnet(Ipv4Addr::UNSPECIFIED.into(), 0), subnet(Ipv6Addr::UNSPECIFIED.into(), 0)];
    }
    NameConstraints { permitted_subtrees, excluded_subtrees }
}

fn issue(
    authority: &Authority,
    host: &Host,
) -> Result<(CertificateDer<'static>, PrivatePkcs8KeyDer<'static>), rcgen::Error> {
    // GnuTLS would take a common name for a host, and find it outside the constraints.
    let mut params = params_named(DnType::OrganizationName, "Lanyard");
    params.subject_alt_names = vec![match ip_of(host) {
        Some(ip) => SanType::IpAddress(ip),
        None => SanType::DnsName(host.to_string().try_into()?),
    }];
    params.is_ca = IsCa::ExplicitNoCa;
    params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
    params.use_authority_key_identifier_extension = true;
    let key = KeyPair::generate()?;
    Ok((params.signed_by(&key, authority)?.der().clone(), key.serialize_der().into()))
}

fn params_named(kind: DnType, name: &str) -> CertificateParams {
    let (mut params, now) = (CertificateParams::default(), SystemTime::now());
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(kind, name);
    params.not_before = (now - DAY).into();
    params.not_after = (now + DAY * VALID_DAYS).into();
    params
}

#[cfg(test)]
mod tests {
    use tokio_rustls::rustls::RootCertStore;
    use tokio_rustls::rustls::client::WebPkiServerVerifier;
    use tokio_rustls::rustls::client::danger::ServerCertVerifier;
    use tokio_rustls::rustls::pki_types::UnixTime;

    use super::*;

    /// Whether a client that trusts a CA made for `hosts` accepts its signature for `name`.
    fn is_accepted(hosts: &[&str], name: &str) -> bool {
        let hosts: Vec<_> = hosts.iter().map(|host| Host::parse(host).unwrap()).collect();
        let authority = authority_for(&hosts.iter().collect()).unwrap();
        let (certificate, _) = issue(&authority, &Host::parse(name).unwrap()).unwrap();
        let mut roots = RootCertStore::empty();
        roots.add(authority.der().clone()).unwrap();
        let verifier = WebPkiServerVerifier::builder_with_provider(roots.into(), default_provider().into());
        let name = name.trim_matches(['[', ']']).try_into().unwrap();
        verifier.build().unwrap().verify_server_cert(&certificate, &[], &name, &[], UnixTime::now()).is_ok()
    }

    #[test]
    fn a_ca_is_good_for_its_hosts_and_for_no_other_name_or_address() {
        let all = ["a.test", "b.test", "127.0.0.1", "127.0.0.2", "[::1]"];
        for hosts in [&[][..], &["a.test"], &["127.0.0.1"], &["[::1]"], &["a.test", "127.0.0.1"]] {
            for name in all {
                assert_eq!(is_accepted(hosts, name), hosts.contains(&name), "{hosts:?} {name}");
            }
        }
    }
}
