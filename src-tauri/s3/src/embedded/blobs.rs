//! A blob is the bytes of one PUT or one part. This writes, reads and deletes them.
//!
//! On disk, the table and the folder that hold blobs are named `pieces`.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use parking_lot::Mutex;
use s3s::crypto::{Checksum, Md5};
use s3s::s3_error;
use tokio::task::spawn_blocking;

use super::{StoreError, StoreResult};
use crate::backend::{ByteStream, Payload};

/// A blob up to this size is kept in the index, so that one sync saves both it and its object.
const SMALL_BYTES: u64 = 32 << 10;
const BLOCK_BYTES: usize = 512 << 10;
/// Objects leave this much of the disk free, so that an agent cannot keep its own revocation from being saved.
pub(crate) const RESERVE_BYTES: u64 = 128 << 20;

/// A file that is deleted when this is dropped, unless it is kept.
pub(crate) struct BlobFile(Option<PathBuf>);

/// Shared by all downloads of one object. Files that are freed meanwhile are parked here, and deleted when the last
/// download ends.
pub(crate) type ReadLease = Mutex<Vec<BlobFile>>;

/// Durable, but not yet in the index.
pub(crate) struct NewBlob {
    pub size: u64,
    pub etag: String,
    pub location: BlobLocation,
    pub file: Option<BlobFile>,
}

#[derive(Clone)]
pub(crate) enum BlobLocation {
    Index(Bytes),
    File { name: String },
}

/// A blob file being written, with a running MD5 unless the request declared one.
struct BlobWriter {
    folder: PathBuf,
    file: File,
    md5: Option<Md5>,
    guard: BlobFile,
}

impl BlobFile {
    pub(crate) fn at(path: PathBuf) -> Self {
        Self(Some(path))
    }

    pub(crate) fn keep(mut self) {
        self.0 = None;
    }
}

impl Drop for BlobFile {
    fn drop(&mut self) {
        let Some(path) = self.0.take() else { return };
        // A file that cannot be deleted now is deleted at the next start.
        let remove = move || drop(fs::remove_file(path));
        match tokio::runtime::Handle::try_current() {
            Ok(runtime) => drop(runtime.spawn_blocking(remove)),
            Err(_) => remove(),
        }
    }
}

pub(crate) async fn write(
    folder: &Path,
    Payload { length: size, mut bytes, body_outcome }: Payload,
) -> StoreResult<NewBlob> {
    if size <= SMALL_BYTES {
        let block = next_block(&mut bytes).await?;
        let etag = hex::encode(Md5::checksum(&block));
        return Ok(NewBlob { size, etag, location: BlobLocation::Index(block.into()), file: None });
    }
    let name = random_name()?;
    let (path, md5) = (folder.join(&name), body_outcome.md5.is_none().then(Md5::new));
    let folder = folder.to_owned();
    let mut writing = spawn_blocking(move || {
        require_free_space(&folder, size)?;
        Ok::<_, io::Error>(BlobWriter {
            folder,
            file: private().create_new(true).open(&path)?,
            md5,
            guard: BlobFile::at(path),
        })
    });
    loop {
        // One block arrives while the one before is written.
        let block = next_block(&mut bytes).await?;
        let mut writer = writing.await??;
        if block.is_empty() {
            let writer = spawn_blocking(move || {
                writer.file.sync_all().and_then(|()| sync_folder(&writer.folder)).map(|()| writer)
            });
            let BlobWriter { md5, guard, .. } = writer.await??;
            let etag = hex::encode(md5.map(Md5::finalize).or(body_outcome.md5).unwrap_or_default());
            return Ok(NewBlob { size, etag, location: BlobLocation::File { name }, file: Some(guard) });
        }
        writing = spawn_blocking(move || {
            // Other uploads may have taken the room that there was.
            require_free_space(&writer.folder, block.len() as u64)?;
            writer.md5.iter_mut().for_each(|md5| md5.update(&block));
            writer.file.write_all(&block).map(|()| writer)
        });
    }
}

/// Streams `range` of an object, given its blobs in order with their sizes.
pub(crate) fn read(
    folder: &Path,
    blobs: Vec<(u64, BlobLocation)>,
    range: &Range<u64>,
    lease: Option<Arc<ReadLease>>,
) -> ByteStream {
    let mut start = 0;
    let mut spans = Vec::new();
    for (size, location) in blobs {
        let span = range.start.saturating_sub(start)..range.end.saturating_sub(start).min(size);
        spans.extend((!span.is_empty()).then_some((location, span)));
        start += size;
    }
    let folder = folder.to_owned();
    let blocks = stream::iter(spans).flat_map(move |(location, span)| match location {
        BlobLocation::Index(bytes) => {
            let wanted =
                bytes.get(span.start as usize..span.end as usize).map(|wanted| bytes.slice_ref(wanted));
            stream::iter([wanted.ok_or_else(|| io::ErrorKind::UnexpectedEof.into())]).boxed()
        }
        BlobLocation::File { name } => read_file(folder.join(name), span),
    });
    let explain = move |error: io::Error| {
        let _held_to_the_end = &lease;
        tracing::error!("a stored object cannot be read: {error}");
        s3_error!(InternalError, "The object cannot be read from the disk.")
    };
    blocks.map_err(explain).boxed()
}

pub(crate) fn require_free_space(folder: &Path, bytes: u64) -> io::Result<()> {
    if fs4::available_space(folder)? < bytes.saturating_add(RESERVE_BYTES) {
        let error = format!("a write would leave less than {} MiB of the disk free", RESERVE_BYTES >> 20);
        return Err(io::Error::new(io::ErrorKind::StorageFull, error));
    }
    Ok(())
}

/// 32 hex digits.
pub(crate) fn random_name() -> StoreResult<String> {
    let mut bytes = [0; 16];
    aws_lc_rs::rand::fill(&mut bytes)
        .map_err(|_| StoreError::Failed("no random name could be made".into()))?;
    Ok(hex::encode(bytes))
}

/// For writing a file that only this user can read.
pub(crate) fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true);
    options
}

/// Makes the names in a folder durable. Windows neither needs nor allows that.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

/// Shorter than a block only at the end.
async fn next_block(bytes: &mut ByteStream) -> StoreResult<Vec<u8>> {
    let mut block = Vec::new();
    while block.len() < BLOCK_BYTES
        && let Some(more) = bytes.try_next().await?
    {
        block.extend_from_slice(&more);
    }
    Ok(block)
}

fn read_file(path: PathBuf, span: Range<u64>) -> stream::BoxStream<'static, io::Result<Bytes>> {
    let step = move |(file, span): (Option<File>, Range<u64>)| {
        let path = path.clone();
        async move {
            if span.is_empty() {
                return Ok(None);
            }
            spawn_blocking(move || {
                let mut file = file.map_or_else(|| File::open(path), Ok)?;
                let mut block = vec![0; (span.end - span.start).min(BLOCK_BYTES as u64) as usize];
                file.seek(SeekFrom::Start(span.start))?;
                file.read_exact(&mut block)?;
                let rest = span.start + block.len() as u64..span.end;
                Ok(Some((block.into(), (Some(file), rest))))
            })
            .await?
        }
    };
    stream::try_unfold((None, span), step).boxed()
}
