//! Tests that need the store's internals: stale uploads, a nearly full disk, and listings against a naive model.

use std::collections::BTreeSet;

use futures_util::{StreamExt, stream};
use lanyard_policy::storage::{Access, BucketName, Cleared, Perm, StorageRights};
use proptest::collection::vec;
use proptest::prelude::*;
use tempfile::TempDir;

use super::*;
use crate::metadata::ObjectMetadata;
use crate::narrowed::list_as_asked;

const BUCKET: &str = "fula-ai-workspace";

fn rights(user: char, access: Access) -> StorageRights {
    StorageRights { user: user.to_string().repeat(64).parse().unwrap(), access, perms: Perm::ALL.into() }
}

fn key(user: char, bucket: &str, key: &str) -> ClearedKey {
    match rights(user, Access::Owner).clear("PutObject", Some(bucket), Some(key)) {
        Ok(Cleared::Key(key)) => key,
        other => panic!("{other:?}"),
    }
}

fn new_object() -> NewObject {
    NewObject { metadata: ObjectMetadata::default(), tags: Tags::default() }
}

fn payload(size: usize) -> Payload {
    let bytes = stream::iter([Ok(vec![7; size].into())]).boxed();
    Payload { length: size as u64, bytes, body_outcome: Arc::default() }
}

#[tokio::test]
async fn an_unfinished_upload_is_cleared_away_after_a_week() {
    let folder = TempDir::new().unwrap();
    let store = ObjectStore::open(folder.path()).unwrap();
    let key = key('a', BUCKET, "ai/x");
    let start = move |transaction: &mut IndexTransaction<'_>| {
        Ok((UploadRef { id: uploads::start(transaction, &key, &new_object(), None)?, key }, transaction.now))
    };
    let (upload, started) = store.index.commit(start).await.unwrap();
    store.put_part(upload.clone(), 1, payload(1 << 20)).await.unwrap();

    for (age, files) in [(uploads::KEEP_UNFINISHED_SECONDS, 1), (uploads::KEEP_UNFINISHED_SECONDS + 1, 0)] {
        store
            .index
            .commit(move |transaction| uploads::delete_stale(transaction, started + age))
            .await
            .unwrap();
        // Files are deleted after the reply, and before the next change.
        let upload = upload.clone();
        let found = store.index.commit(move |transaction| uploads::find(transaction.sql, &upload)).await;
        assert_eq!(found.is_ok(), files > 0);
        assert_eq!(std::fs::read_dir(folder.path().join("pieces")).unwrap().count(), files);
    }
}

#[tokio::test]
async fn an_object_that_fits_the_disk_only_by_taking_its_reserve_is_refused() {
    let folder = TempDir::new().unwrap();
    let store = ObjectStore::open(folder.path()).unwrap();
    let length = fs4::available_space(folder.path()).unwrap() - blobs::RESERVE_BYTES / 8;
    let payload = Payload { length, ..payload(1) };
    let refused =
        store.put(key('a', BUCKET, "ai/x"), new_object(), payload, None, Preconditions::default()).await;
    assert!(
        matches!(refused, Err(StoreError::File(error)) if error.kind() == std::io::ErrorKind::StorageFull)
    );
    assert_eq!(std::fs::read_dir(folder.path().join("pieces")).unwrap().count(), 0);
}

#[test]
fn no_prefix_delimiter_or_marker_lists_more_or_less_than_the_fence_holds() {
    let (folder, runtime) = (TempDir::new().unwrap(), tokio::runtime::Runtime::new().unwrap());
    let store = ObjectStore::open(folder.path()).unwrap();
    let text = || "(ai/|ai|AI/|)[ai/0é\0\u{10FFFF}]{0,4}";
    let mut runner = proptest::test_runner::TestRunner::default();
    let keys = proptest::strategy::ValueTree::current(&vec(text(), 400).new_tree(&mut runner).unwrap());
    let keys: BTreeSet<String> = keys.into_iter().filter(|key| !key.is_empty()).collect();
    // Each key is in one place only, so that one from another user or bucket would show.
    let places = [('a', BUCKET), ('b', BUCKET), ('a', BUCKET), ('a', "other")];
    let placed = || keys.iter().zip(places.into_iter().cycle());
    let puts = placed().map(|(name, (user, bucket))| {
        store.put(key(user, bucket, name), new_object(), payload(1), None, Preconditions::default())
    });
    runtime.block_on(futures_util::future::try_join_all(puts)).unwrap();
    let fenced = rights('a', Access::Fenced(BucketName::default()));

    proptest!(|(prefix in "(|a|ai|ai/[ai/é]{0,2})", delimiter in "(|/|i/|ai/)[ai/é]{0,2}", after in text(), limit in 1..9_usize)| {
        let prefix = fenced.clear_prefix(BUCKET, &prefix).unwrap();
        let inside = placed().filter(|(key, place)| *place == ('a', BUCKET) && key.starts_with("ai/"));
        let expected: BTreeSet<String> = inside
            .filter_map(|(key, _)| key.strip_prefix(prefix.asked()))
            .map(|rest| match rest.split_once(&delimiter).filter(|_| !delimiter.is_empty()) {
                Some((folder, _)) => format!("{}{folder}{delimiter}", prefix.asked()),
                None => format!("{}{rest}", prefix.asked()),
            })
            .filter(|entry| *entry > after)
            .collect();

        let mut listed = Vec::new();
        let mut next = Some(after);
        while let Some(after) = next {
            let list_inside = |paging| {
                let (prefix, index) = (prefix.clone(), &store.index);
                async move { Ok(index.read(move |sql, _| buckets::list(sql, &prefix, &paging)).await.unwrap()) }
            };
            let paging = Paging { delimiter: delimiter.clone(), after, limit };
            let page = runtime.block_on(list_as_asked(&prefix, &paging, list_inside)).unwrap();
            prop_assert!(!page.entries.is_empty() || listed.is_empty());
            prop_assert!(page.entries.len() == limit || !page.is_truncated);
            listed.extend(page.entries.into_iter().map(|(key, _)| key));
            next = listed.last().filter(|_| page.is_truncated).cloned();
        }
        prop_assert_eq!(listed, Vec::from_iter(expected));
    });
}
