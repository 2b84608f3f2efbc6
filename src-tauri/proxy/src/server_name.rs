//! Checks that a TLS handshake names the host that `CONNECT` did. Many sites can share one address.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio_rustls::rustls::server::{Acceptor, ClientHello};

use crate::destination::{Destination, parse_host};

/// The first byte of a TLS record that holds a handshake.
const HANDSHAKE: u8 = 0x16;
const MAX_HELLO_BYTES: usize = 64 * 1024;

/// A client names no server when it connects to an address.
pub(crate) fn agrees(hello: &ClientHello<'_>, destination: &Destination) -> bool {
    hello.server_name().is_none_or(|name| parse_host(name).as_ref() == Some(&destination.host))
}

/// The first bytes that `client` sends. If they start a TLS handshake, they are all of its hello, which has agreed.
pub(crate) async fn read_checked(
    client: &mut (impl AsyncRead + Unpin),
    destination: &Destination,
) -> io::Result<Vec<u8>> {
    let (mut bytes, mut acceptor, mut parsed) = (Vec::with_capacity(4096), Acceptor::default(), 0);
    client.read_buf(&mut bytes).await?;
    if bytes.first() != Some(&HANDSHAKE) {
        return Ok(bytes);
    }
    loop {
        parsed += acceptor.read_tls(&mut bytes.get(parsed..).unwrap_or_default())?;
        match acceptor.accept().map_err(|(error, _)| io::Error::other(error))? {
            Some(accepted) if agrees(&accepted.client_hello(), destination) => return Ok(bytes),
            Some(_) => return Err(io::Error::other("the handshake names another host")),
            None if parsed < bytes.len() => {}
            None if bytes.len() < MAX_HELLO_BYTES && client.read_buf(&mut bytes).await? > 0 => {}
            None => return Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncWriteExt;
    use tokio_rustls::rustls::crypto::aws_lc_rs::default_provider;
    use tokio_rustls::rustls::{ClientConfig, ClientConnection, RootCertStore};

    use super::*;

    fn hello_to(name: &'static str) -> Vec<u8> {
        let config = ClientConfig::builder_with_provider(default_provider().into());
        let config = config.with_safe_default_protocol_versions().unwrap();
        let config = config.with_root_certificates(RootCertStore::empty()).with_no_client_auth();
        let mut hello = Vec::new();
        ClientConnection::new(config.into(), name.try_into().unwrap())
            .unwrap()
            .write_tls(&mut hello)
            .unwrap();
        hello
    }

    /// The bytes arrive seven at a time.
    async fn checked(sent: Vec<u8>) -> Option<Vec<u8>> {
        let (mut writer, mut reader) = tokio::io::duplex(7);
        tokio::spawn(async move { writer.write_all(&sent).await });
        read_checked(&mut reader, &Destination::parse("a.test:443", None).unwrap()).await.ok()
    }

    #[tokio::test]
    async fn a_hello_passes_whole_only_if_it_names_no_other_host() {
        let hello = hello_to("A.test");
        assert_eq!(checked(hello.clone()).await, Some(hello.clone()));
        assert_eq!(checked(hello_to("b.test")).await, None);
        assert_eq!(checked(hello[..hello.len() - 1].into()).await, None);
        assert_eq!(checked(b"SSH-2.0".into()).await, Some(b"SSH-2.0".into()));
    }
}
