//! Leads a port on the sandbox's own loopback to the run's socket, since programs name a proxy by its port.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

const BUFFER_BYTES: usize = 64 << 10;
/// After a failure to accept, such as for want of descriptors.
const PAUSE: Duration = Duration::from_millis(50);

pub(super) fn start(port: u16, socket: PathBuf) -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
    let accept = move || {
        for client in listener.incoming() {
            let socket = socket.clone();
            if client
                .and_then(|client| thread::Builder::new().spawn(move || relay(&client, &socket)))
                .is_err()
            {
                thread::sleep(PAUSE);
            }
        }
    };
    thread::Builder::new().spawn(accept).map(drop)
}

fn relay(client: &TcpStream, socket: &Path) -> io::Result<()> {
    let proxy = &UnixStream::connect(socket)?;
    client.set_nodelay(true)?;
    thread::scope(|scope| {
        thread::Builder::new().spawn_scoped(scope, || {
            // The end of one direction leaves the other open. A client that has gone ends both.
            proxy.shutdown(if copy(client, proxy).is_ok() { Shutdown::Write } else { Shutdown::Both })
        })?;
        client.shutdown(if copy(proxy, client).is_ok() { Shutdown::Write } else { Shutdown::Both })
    })
}

/// Fails only if the reading does: a refusal that came before the end of an upload must still be passed on.
fn copy(mut from: impl Read, mut to: impl Write) -> io::Result<()> {
    let mut buffer = vec![0; BUFFER_BYTES];
    loop {
        match from.read(&mut buffer) {
            Ok(count @ 1..) if to.write_all(buffer.get(..count).unwrap_or_default()).is_ok() => {}
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome.map(drop),
        }
    }
}
