//! The fence and the token table, against naive models.

#![allow(clippy::unwrap_used, clippy::indexing_slicing)]

use lanyard_policy::Reason;
use lanyard_policy::storage::*;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use serde_json::{Value, json};

const BUCKET: &str = "fula-ai-workspace";

/// All that a fenced token may do, written out apart from the code under test.
const OPEN: [(Perm, &str); 3] = [
    (Perm::Read, "GetObject HeadObject ListParts GetObjectTagging"),
    (Perm::List, "ListObjects ListObjectsV2 ListMultipartUploads"),
    (
        Perm::Write,
        "PutObject CopyObject DeleteObject DeleteObjects CreateMultipartUpload UploadPart UploadPartCopy \
         CompleteMultipartUpload AbortMultipartUpload PutObjectTagging DeleteObjectTagging CreateBucket",
    ),
];
const OPEN_TO_ANY_PERM: [&str; 3] = ["ListBuckets", "HeadBucket", "GetBucketLocation"];

fn rights(access: Access, perms: &[Perm]) -> StorageRights {
    StorageRights { user: "ab".repeat(32).parse().unwrap(), access, perms: perms.into() }
}

fn fenced(perms: &[Perm]) -> StorageRights {
    rights(Access::Fenced(BucketName::default()), perms)
}

fn perms() -> impl Strategy<Value = Vec<Perm>> {
    subsequence(Perm::ALL.to_vec(), 0..=3)
}

fn operation() -> impl Strategy<Value = String> {
    let open: Vec<_> = OPEN.iter().flat_map(|(_, names)| names.split(' ')).chain(OPEN_TO_ANY_PERM).collect();
    prop_oneof![
        3 => select(open).prop_map(String::from),
        1 => "(Get|Put|Delete|List|get|)(Object|Bucket)(s|Acl|Policy|Versions|)",
    ]
}

fn bucket() -> impl Strategy<Value = &'static str> {
    prop_oneof![
        4 => Just(BUCKET),
        1 => select(vec!["other", "fula-ai-workspace2", "Fula-ai-workspace", "fula-ai-workspace/ai", "..", ""]),
    ]
}

fn path() -> impl Strategy<Value = String> {
    let start = select(vec!["ai/", "ai/", "ai/", "ai", "a", "", "AI/", "/ai/", "aimage/"]);
    let bits =
        vec!["/", "/", ".", "..", "\\", "%2e", "%2E", "%2f", "%5c", "%25", "%", "2e", "%32", "e", "ai", "é"];
    (start, vec(select(bits), 0..6)).prop_map(|(start, rest)| start.to_owned() + &rest.concat())
}

/// Decodes one escape at a time until none is left.
fn climbs(path: &str) -> bool {
    let mut path = path.as_bytes().to_vec();
    let is_escape = |three: &[u8]| three[0] == b'%' && three[1..].iter().all(u8::is_ascii_hexdigit);
    while let Some(at) = path.windows(3).position(is_escape) {
        let byte = u8::from_str_radix(str::from_utf8(&path[at + 1..at + 3]).unwrap(), 16).unwrap();
        path.splice(at..at + 3, [byte]);
    }
    String::from_utf8_lossy(&path).split(['/', '\\']).any(|segment| segment == "." || segment == "..")
}

/// A claim that is most often as `good`, and otherwise absent or one of `bad`.
fn claim(good: Value, bad: Vec<Value>) -> impl Strategy<Value = Option<Value>> + Clone {
    prop_oneof![6 => Just(Some(good)), 1 => Just(None), 1 => select(bad).prop_map(Some)]
}

fn object<const N: usize>(fields: [(&str, Option<Value>); N]) -> Value {
    fields.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

fn claims() -> impl Strategy<Value = Value> {
    let scope = (
        claim(json!(BUCKET), vec![json!(""), json!("*"), json!(null)]),
        claim(json!("ai/"), vec![json!(""), json!("ai"), json!("ai/x/"), json!(["ai/"])]),
    )
        .prop_map(|(bucket, prefix)| {
            object([("bucket", bucket), ("prefix", prefix), ("perms", Some(json!(["read", "all"])))])
        });
    let scopes = prop_oneof![6 => vec(scope.clone(), 1), 1 => vec(scope, 0..3)];
    let mcp = (claim(json!(1), vec![json!(2), json!("1"), json!(true)]), scopes)
        .prop_map(|(v, scopes)| object([("v", v), ("scopes", Some(scopes.into()))]));
    let token_use = option::weighted(0.8, claim(json!("mcp_s3"), vec![json!("other"), json!(null)]));
    let mcp = option::weighted(0.7, prop_oneof![8 => mcp, 1 => Just(json!(null))]);
    (token_use, mcp, claim(json!(9), vec![json!(null)]), claim(json!("j"), vec![json!(null)])).prop_map(
        |(token_use, mcp, exp, jti)| {
            let (sub, scope) = (Some(json!("ab".repeat(32))), Some(json!("storage:*")));
            object([
                ("sub", sub),
                ("scope", scope),
                ("token_use", token_use.flatten()),
                ("mcp", mcp),
                ("exp", exp),
                ("jti", jti),
            ])
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(4000))]

    #[test]
    fn a_fenced_token_reaches_what_the_table_says_and_nothing_else(
        perms in perms(), operation in operation(), bucket in bucket(), key in option::weighted(0.8, path()),
    ) {
        let is_open = OPEN.iter().any(|(perm, names)| perms.contains(perm) && names.split(' ').any(|name| name == operation))
            || !perms.is_empty() && OPEN_TO_ANY_PERM.contains(&&*operation);
        let is_inside = bucket == BUCKET && key.as_ref().is_none_or(|key| key.starts_with("ai/") && !climbs(key));
        let rights = fenced(&perms);
        let verdict = rights.clear(&operation, Some(bucket), key.as_deref());
        prop_assert_eq!(verdict.is_ok(), is_open && is_inside, "{:?}", verdict);
        if let Ok(Cleared::Key(cleared)) = verdict {
            prop_assert_eq!(Some(cleared.as_str()), key.as_deref());
            prop_assert_eq!((cleared.bucket().user(), cleared.bucket().name().as_str()), (&rights.user, BUCKET));
        }
    }

    #[test]
    fn a_listing_holds_just_the_keys_inside_that_were_asked_for(perms in perms(), bucket in bucket(), asked in path(), key in path()) {
        match fenced(&perms).clear_prefix(bucket, &asked) {
            Ok(cleared) => {
                prop_assert!(bucket == BUCKET && perms.contains(&Perm::List));
                prop_assert!(!(cleared.as_str().ends_with('/') && climbs(cleared.as_str())));
                prop_assert_eq!(key.starts_with(cleared.as_str()), key.starts_with(&asked) && key.starts_with("ai/"));
            }
            Err(Reason::OutsidePrefix) => prop_assert!(!(key.starts_with(&asked) && key.starts_with("ai/"))),
            Err(Reason::DotSegment) => prop_assert!(climbs(&asked)),
            Err(_) => prop_assert!(bucket != BUCKET || !perms.contains(&Perm::List)),
        }
    }

    #[test]
    fn an_owner_has_no_fence_but_cannot_climb_out_of_its_buckets(operation in operation(), bucket in bucket(), key in path()) {
        let is_a_place = ["other", "fula-ai-workspace2", BUCKET].contains(&bucket) && !key.is_empty() && !climbs(&key);
        let verdict = rights(Access::Owner, &Perm::ALL).clear(&operation, Some(bucket), Some(&key));
        prop_assert_eq!(verdict.is_ok(), is_a_place);
    }

    #[test]
    fn a_token_is_an_owners_only_if_it_has_no_trace_of_a_fence(claims in claims()) {
        let is_fenced = claims["token_use"] == "mcp_s3"
            && claims["mcp"] == json!({"v": 1, "scopes": [{"bucket": BUCKET, "prefix": "ai/", "perms": ["read", "all"]}]})
            && claims["exp"] == 9
            && claims["jti"] == "j";
        let is_owner = claims.get("token_use").is_none() && claims.get("mcp").is_none();
        let expected = is_fenced.then(|| fenced(&[Perm::Read])).or(is_owner.then(|| rights(Access::Owner, &Perm::ALL)));
        prop_assert_eq!(StorageClaims::read(claims.as_object().unwrap()).ok().map(|parsed| parsed.rights), expected);
    }

    #[test]
    fn what_is_minted_reads_back_the_same_even_in_strict_mode(perms in perms(), lifetime in 1..=MAX_STRICT_LIFETIME) {
        let claims = fenced(&perms).claims("j", 1000, 1000 + lifetime);
        let parsed = StorageClaims::read(claims.as_object().unwrap()).unwrap();
        prop_assert_eq!(parsed.check_strictly(Some(FENCED_TYP), claims.as_object().unwrap(), 1000), Ok(()));
        prop_assert_eq!(parsed.rights, fenced(&perms));
    }
}

#[test]
fn only_an_outside_issuer_is_allowed_any_skew() {
    let parsed = StorageClaims {
        rights: fenced(&[]),
        jti: None,
        connection: None,
        issued: None,
        not_before: Some(1000),
        expires: Some(2000),
    };
    for (origin, first, last) in [(TokenOrigin::Lanyard, 1000, 1999), (TokenOrigin::Outside, 880, 2119)] {
        let verdicts = [first - 1, first, last, last + 1].map(|now| parsed.check_time(now, origin));
        assert_eq!(verdicts, [Err(Reason::TokenNotYetValid), Ok(()), Ok(()), Err(Reason::TokenExpired)]);
    }
}
