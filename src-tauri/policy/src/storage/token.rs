//! Reads and writes the claims of a storage token. The format is a contract with Fula: its tokens work here, and Lanyard's work there.

use serde_json::{Map, Value, json};

use super::{BucketName, FENCED_PREFIX, Perm, User};
use crate::Reason;

/// The `typ` in a fenced token's header.
pub const FENCED_TYP: &str = "mcp-s3+jwt";
/// How far an outside issuer's clock may be from ours.
pub const SKEW_SECONDS: i64 = 120;
/// The longest that a fenced token may last in strict mode, in seconds.
pub const MAX_STRICT_LIFETIME: i64 = 86_400;

const ISSUER: &str = "pinning-webui";
const AUDIENCE: &str = "fula-s3-gateway";
const FENCED_USE: &str = "mcp_s3";

type Claims = Map<String, Value>;

/// Whose buckets a token opens, and how far.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StorageRights {
    /// Whose buckets.
    pub user: User,
    /// Which of their keys.
    pub access: Access,
    /// What may be done with those.
    pub perms: Vec<Perm>,
}

/// Which keys a storage token reaches.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Access {
    /// `ai/` in one bucket.
    Fenced(BucketName),
    /// Every key in every bucket of the user's.
    Owner,
}

/// All that a storage token says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StorageClaims {
    /// What it opens.
    pub rights: StorageRights,
    /// Its id, by which it is revoked.
    pub jti: Option<String>,
    /// A fenced token's `cnf.mcp_pub_b64`, verbatim. Fula revokes all the tokens of one connection by it.
    pub connection: Option<String>,
    /// Its `iat`, in seconds since the epoch. None if that is missing or is no number.
    pub issued: Option<i64>,
    /// Its `nbf`, in seconds since the epoch.
    pub not_before: Option<i64>,
    /// Its `exp`, in seconds since the epoch.
    pub expires: Option<i64>,
}

/// Who made a token, which decides whether clock skew is allowed for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenOrigin {
    /// This broker, by its own clock.
    Lanyard,
    /// Anybody else who has the secret.
    Outside,
}

impl StorageClaims {
    /// Reads the claims of a token whose signature holds. The claims alone tell its kind, and a token that
    /// is partly a fenced one is refused: it never falls back to an owner's access.
    pub fn read(claims: &Claims) -> Result<Self, Reason> {
        let (access, perms) = match (claims.get("token_use"), claims.get("mcp")) {
            (Some(token_use), mcp) if token_use == FENCED_USE => {
                mcp.and_then(read_fence).ok_or(Reason::FenceMalformed)?
            }
            (_, Some(_)) => return Err(Reason::TokenAmbiguous),
            (Some(_), None) => return Err(Reason::WrongTokenUse),
            (None, None) => (Access::Owner, owner_perms(claims.get("scope"))),
        };
        let user =
            optional(claims, "sub", |sub| sub.as_str()?.parse().ok())?.ok_or(Reason::TokenMalformed)?;
        let jti = optional(claims, "jti", |jti| jti.as_str().filter(|jti| !jti.is_empty()).map(Into::into))?;
        let expires = optional(claims, "exp", seconds)?;
        if access != Access::Owner && (jti.is_none() || expires.is_none()) {
            return Err(Reason::FenceMalformed);
        }
        let not_before = optional(claims, "nbf", seconds)?;
        let connection = match claims.get("cnf").and_then(Value::as_object) {
            Some(cnf) if access != Access::Owner => {
                optional(cnf, "mcp_pub_b64", |key| key.as_str().map(Into::into))?
            }
            _ => None,
        };
        let issued = claims.get("iat").and_then(seconds);
        Ok(Self {
            rights: StorageRights { user, access, perms },
            jti,
            connection,
            issued,
            not_before,
            expires,
        })
    }

    /// Whether the token is within its time at `now`.
    pub fn check_time(&self, now: i64, origin: TokenOrigin) -> Result<(), Reason> {
        let skew = if origin == TokenOrigin::Outside { SKEW_SECONDS } else { 0 };
        if self.expires.is_some_and(|expires| expires.saturating_add(skew) <= now) {
            return Err(Reason::TokenExpired);
        }
        if self.not_before.is_some_and(|start| now < start.saturating_sub(skew)) {
            return Err(Reason::TokenNotYetValid);
        }
        Ok(())
    }

    /// What strict mode demands of a fenced token besides. `typ` is from its header.
    pub fn check_strictly(&self, typ: Option<&str>, claims: &Claims, now: i64) -> Result<(), Reason> {
        if self.rights.access == Access::Owner {
            return Ok(());
        }
        let is_for_us = claims.get("aud").is_some_and(|aud| {
            aud == AUDIENCE || aud.as_array().is_some_and(|all| all.iter().any(|one| one == AUDIENCE))
        });
        // An `iat` in the future must not buy a longer life.
        let start = self.issued.map(|iat| iat.min(now.saturating_add(SKEW_SECONDS)));
        let lifetime = self.expires.zip(start).map(|(end, start)| end.saturating_sub(start));
        let has_shape = typ == Some(FENCED_TYP)
            && claims.get("iss").is_some_and(|iss| iss == ISSUER)
            && is_for_us
            && lifetime.is_some_and(|lifetime| lifetime <= MAX_STRICT_LIFETIME);
        has_shape.then_some(()).ok_or(Reason::NotStrictShape)
    }
}

impl StorageRights {
    /// Whether `perm` is among its perms.
    pub fn has(&self, perm: Perm) -> bool {
        self.perms.contains(&perm)
    }

    /// The claims of a token that grants this.
    pub fn claims(&self, jti: &str, issued: i64, expires: i64) -> Value {
        let Access::Fenced(bucket) = &self.access else {
            let scope = match (self.has(Perm::Read), self.has(Perm::Write)) {
                (true, true) => "storage:*",
                (true, false) => "storage:read",
                (false, true) => "storage:write",
                (false, false) => "",
            };
            return json!({
                "sub": self.user, "scope": scope, "jti": jti, "iat": issued, "nbf": issued, "exp": expires,
            });
        };
        json!({
            "iss": ISSUER, "aud": AUDIENCE, "sub": self.user,
            "jti": jti, "iat": issued, "nbf": issued, "exp": expires,
            "token_use": FENCED_USE,
            "mcp": { "v": 1, "scopes": [{ "bucket": bucket, "prefix": FENCED_PREFIX, "perms": self.perms }] },
        })
    }
}

fn read_fence(mcp: &Value) -> Option<(Access, Vec<Perm>)> {
    let [scope] = mcp.get("scopes")?.as_array()?.as_slice() else { return None };
    if mcp.get("v")?.as_u64()? != 1 || scope.get("prefix")? != FENCED_PREFIX {
        return None;
    }
    let bucket = scope.get("bucket")?.as_str()?.parse().ok()?;
    let named = scope.get("perms")?.as_array()?;
    let perms = named.iter().filter_map(|name| name.as_str()?.parse().ok()).collect();
    Some((Access::Fenced(bucket), perms))
}

fn owner_perms(scope: Option<&Value>) -> Vec<Perm> {
    let words = || scope.and_then(Value::as_str).unwrap_or_default().split(' ');
    let is_granted = |perm: &Perm| {
        let own = if *perm == Perm::Write { "storage:write" } else { "storage:read" };
        words().any(|word| word == own || word == "storage:*")
    };
    Perm::ALL.into_iter().filter(is_granted).collect()
}

/// A claim that may be left out or null, and must otherwise be readable.
fn optional<T>(
    claims: &Claims,
    name: &str,
    read: impl FnOnce(&Value) -> Option<T>,
) -> Result<Option<T>, Reason> {
    let given = claims.get(name).filter(|value| !value.is_null());
    given.map(|value| read(value).ok_or(Reason::TokenMalformed)).transpose()
}

/// RFC 7519 allows a fraction.
fn seconds(value: &Value) -> Option<i64> {
    value.as_i64().or_else(|| value.as_f64().map(|seconds| seconds as i64))
}
