//! Lists a prefix that lies above the fence, as S3 would if nothing but the fenced folder existed.
//!
//! A back end is only ever asked about the folder, so it does not see a delimiter that starts in the folder's own
//! name. With `/`, the whole of `ai/` is one common prefix.

use lanyard_policy::storage::ClearedPrefix;
use s3s::S3Result;

use crate::backend::{ListPage, Paging};

/// `list_inside` lists `prefix` itself. The result is a page of the prefix that was asked for.
pub(crate) async fn list_as_asked<T, F>(
    prefix: &ClearedPrefix,
    paging: &Paging,
    list_inside: impl Fn(Paging) -> F,
) -> S3Result<ListPage<T>>
where
    F: Future<Output = S3Result<ListPage<T>>>,
{
    let (asked, inside) = (prefix.asked(), prefix.as_str());
    let missed = |key: &str| {
        let common = paging.common_prefix(asked, key)?;
        (common.len() < inside.len() + paging.delimiter.len()).then(|| common.to_owned())
    };
    let (mut entries, mut next) = (Vec::<(String, Option<T>)>::new(), paging.clone());
    loop {
        let page = list_inside(next.clone()).await?;
        let resume = page.entries.last().filter(|_| page.is_truncated).map(|(key, _)| key.clone());
        for (key, listed) in page.entries {
            let entry = missed(&key).map_or((key, listed), |common| (common, None));
            if entry.0 > paging.after && entries.last().is_none_or(|(last, _)| *last != entry.0) {
                entries.push(entry);
            }
        }
        let Some(resume) = resume else { return Ok(ListPage::of(entries, paging.limit, false)) };
        next.after = match missed(&resume) {
            // Skips the rest of what that common prefix stands for.
            Some(common) => format!("{common}{}", char::MAX).max(resume),
            None if entries.len() >= paging.limit => return Ok(ListPage::of(entries, paging.limit, true)),
            None => resume,
        };
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use futures_util::FutureExt;
    use lanyard_policy::storage::{Access, Perm, StorageRights};
    use proptest::collection::btree_set;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// What S3 lists for a bucket of these keys.
    fn listed_by_s3(keys: &BTreeSet<String>, prefix: &str, paging: &Paging) -> ListPage<()> {
        let entry = |key: &String| match paging.common_prefix(prefix, key) {
            Some(common) => (common.to_owned(), None),
            None => (key.clone(), Some(())),
        };
        let entries: BTreeMap<_, _> = keys.iter().filter(|key| key.starts_with(prefix)).map(entry).collect();
        ListPage::of(
            entries.into_iter().filter(|(key, _)| *key > paging.after).collect(),
            paging.limit,
            false,
        )
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(15), cases: 3000, ..ProptestConfig::default() })]

        #[test]
        fn a_fenced_page_is_that_of_a_bucket_with_nothing_else_in_it(
            keys in btree_set("ai/[ai/]{0,3}", 0..8),
            asked in "|a|ai|ai/|ai/a",
            delimiter in "[ai/]{0,3}",
            after in "|a|b|ai|ai/[ai/]{0,2}",
            limit in 0..5_usize,
        ) {
            let (user, access) = ("a".repeat(64).parse().unwrap(), Access::Fenced("notes".parse().unwrap()));
            let prefix = StorageRights { user, access, perms: vec![Perm::List] }.clear_prefix("notes", &asked).unwrap();
            let paging = Paging { delimiter, after, limit };
            let list_inside = |paging| std::future::ready(Ok(listed_by_s3(&keys, prefix.as_str(), &paging)));
            let page = list_as_asked(&prefix, &paging, list_inside).now_or_never().unwrap().unwrap();
            let expected = listed_by_s3(&keys, &asked, &paging);
            prop_assert_eq!((page.entries, page.is_truncated), (expected.entries, expected.is_truncated));
        }
    }
}
