//! Stands between the command and its output, and blanks the keys that it was given.

use std::io::{self, ErrorKind, Read, Write};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use lanyard_api::Secret;
use lanyard_gates::OutputRedactor;

use super::env_files::Keys;
use super::pseudo_terminal::PseudoTerminal;

const CHUNK_BYTES: usize = 64 << 10;
/// Output that stops for this long is taken to be waiting for a person.
const PAUSE: Duration = Duration::from_millis(30);
/// A process that the command left behind can keep the output open. Once the command has ended, the relay waits
/// this long in all, and passes on this much, which is more than a pipe can hold.
const LAST_WAIT: Duration = Duration::from_secs(1);
const LAST_BYTES: usize = 4 << 20;

/// The threads that relay the command's output.
#[derive(Default)]
pub(crate) struct BlankedOutput {
    relays: Vec<JoinHandle<()>>,
    has_command_ended: Arc<AtomicBool>,
    terminal: Option<PseudoTerminal>,
}

impl BlankedOutput {
    /// Redirects the output of `command`. With no keys it leaves it alone.
    pub(crate) fn attach(command: &mut Command, keys: &Keys, on_terminal: bool) -> io::Result<Self> {
        if keys.is_empty() { Ok(Self::default()) } else { Self::redirect(command, keys, on_terminal) }
    }

    /// The same, even with no keys.
    pub(super) fn redirect(command: &mut Command, keys: &Keys, on_terminal: bool) -> io::Result<Self> {
        let mut output = Self::default();
        let redactor = OutputRedactor::new(keys.values().map(Secret::expose))?;
        // Streams that share a destination share a relay, which keeps their order.
        let is_merged = is_stderr_stdout();
        if !is_merged {
            let (reader, writer) = io::pipe()?;
            command.stderr(writer);
            output.relay(reader, io::stderr(), redactor.another(), false);
        }
        if on_terminal {
            let (terminal, reader) = PseudoTerminal::attach(command, is_merged)?;
            output.terminal = Some(terminal);
            output.relay(reader, io::stdout(), redactor, true);
        } else {
            let (reader, writer) = io::pipe()?;
            if is_merged {
                command.stderr(writer.try_clone()?);
            }
            command.stdout(writer);
            output.relay(reader, io::stdout(), redactor, false);
        }
        Ok(output)
    }

    /// Also relays what the command prints on a terminal that the caller made.
    #[cfg(target_os = "linux")]
    pub(super) fn relay_terminal(
        &mut self,
        from: std::fs::File,
        to: std::fs::File,
        keys: &Keys,
    ) -> io::Result<()> {
        self.relay(from, to, OutputRedactor::new(keys.values().map(Secret::expose))?, true);
        Ok(())
    }

    /// Once the command has ended: passes on the last of its output, and puts the terminal back as it was.
    pub(crate) async fn finish(&mut self) {
        self.has_command_ended.store(true, Relaxed);
        for relay in self.relays.drain(..) {
            let _ = tokio::task::spawn_blocking(move || relay.join().is_ok()).await;
        }
        self.terminal = None;
    }

    fn relay(
        &mut self,
        from: impl Read + Send + 'static,
        to: impl Write + Send + 'static,
        redactor: OutputRedactor,
        shows_echo: bool,
    ) {
        let (chunks, has_command_ended) = (read_chunks(from), self.has_command_ended.clone());
        // If the destination closes, the source is closed too, and the command learns of it as usual.
        let relay = move || drop(write_blanked(&chunks, to, redactor, shows_echo, &has_command_ended));
        self.relays.push(thread::spawn(relay));
    }
}

/// On a thread of its own, since a read cannot be given a time limit.
fn read_chunks(mut from: impl Read + Send + 'static) -> Receiver<Vec<u8>> {
    let (sender, chunks) = sync_channel(1);
    thread::spawn(move || {
        let mut buffer = vec![0; CHUNK_BYTES];
        loop {
            match from.read(&mut buffer) {
                Ok(count @ 1..) if sender.send(buffer.get(..count).unwrap_or_default().to_vec()).is_ok() => {}
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                // A pseudo-terminal reports its end as an error.
                _ => return,
            }
        }
    });
    chunks
}

fn write_blanked(
    chunks: &Receiver<Vec<u8>>,
    mut to: impl Write,
    mut redactor: OutputRedactor,
    shows_echo: bool,
    has_command_ended: &AtomicBool,
) -> io::Result<()> {
    let mut write = |bytes: Vec<u8>| to.write_all(&bytes).and_then(|()| to.flush());
    let (mut last_wait, mut last_bytes) = (Duration::ZERO, 0);
    while last_wait < LAST_WAIT && last_bytes < LAST_BYTES {
        let (is_last, since) = (has_command_ended.load(Relaxed), Instant::now());
        let chunk = chunks.recv_timeout(PAUSE);
        if is_last {
            last_wait += since.elapsed();
            last_bytes += chunk.as_ref().map_or(0, Vec::len);
        }
        match chunk {
            Ok(chunk) => write(redactor.push(&chunk))?,
            Err(RecvTimeoutError::Timeout) if shows_echo => write(redactor.take_echo())?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return write(redactor.finish()),
        }
    }
    write(redactor.take_echo())
}

#[cfg(unix)]
fn is_stderr_stdout() -> bool {
    use std::fs::File;
    use std::os::fd::{AsFd, BorrowedFd};
    use std::os::unix::fs::MetadataExt;

    let identity = |stream: BorrowedFd<'_>| {
        let metadata = File::from(stream.try_clone_to_owned().ok()?).metadata().ok()?;
        Some((metadata.dev(), metadata.ino()))
    };
    identity(io::stdout().as_fd()).is_some_and(|stdout| identity(io::stderr().as_fd()) == Some(stdout))
}

#[cfg(not(unix))]
fn is_stderr_stdout() -> bool {
    use std::io::IsTerminal;

    io::stdout().is_terminal() && io::stderr().is_terminal()
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEY: &str = "s3cr3t-Kp2v9XqL";

    #[test]
    fn a_key_is_blanked_wherever_the_output_is_cut_and_no_other_byte_changes() {
        let text = format!("a s3 {KEY}\none\r\ntwo s3c");
        for cut in 0..text.len() {
            let (sender, chunks) = sync_channel(2);
            let (first, second) = text.as_bytes().split_at(cut);
            [first, second].iter().for_each(|part| sender.send(part.to_vec()).unwrap());
            drop(sender);
            let (mut written, redactor) = (Vec::new(), OutputRedactor::new([KEY, "one\ntwo"]).unwrap());
            write_blanked(&chunks, &mut written, redactor, false, &AtomicBool::new(true)).unwrap();
            assert_eq!(written, b"a s3 ***************\n******** s3c");
        }
    }

    #[test]
    fn a_key_press_is_echoed_once_and_a_longer_part_of_a_key_never() {
        let mut redactor = OutputRedactor::new([KEY]).unwrap();
        let mut pause_after = |chunk: &str| [redactor.push(chunk.as_bytes()), redactor.take_echo()].concat();
        let shown = ["> s", "e", " s", "3cr3t-K", "p2v9XqL", " s3"].map(&mut pause_after);
        assert_eq!(shown, ["> s", "e", " s", "", "**************", " s3"].map(str::as_bytes));
        assert_eq!(redactor.finish(), b"");
    }
}
