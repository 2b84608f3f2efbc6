//! Snippets that set up an S3 client with a storage token, and make a first call that the token allows.

use lanyard_policy::storage::{BucketName, FENCED_PREFIX, Perm};
use serde_json::json;

use super::for_sh;

const SAMPLE: &str = "lanyard-test";

pub(crate) struct S3Access {
    pub endpoint: String,
    /// The private CA that signed the gateway's certificate. A snippet carries it, so that it works on any computer.
    pub ca_pem: Option<String>,
    /// `None` for an owner token.
    pub bucket: Option<BucketName>,
    pub perms: Vec<Perm>,
}

/// One client's way to make each call.
struct ExampleCalls {
    put: String,
    list: String,
    get: String,
    list_buckets: &'static str,
}

impl S3Access {
    pub(crate) fn boto3(&self, token: &str) -> String {
        // A JSON string is a Python string too.
        let (endpoint, key) = (json!(self.endpoint), json!(format!("JWT:{token}")));
        let (saving, verify) = match &self.ca_pem {
            Some(pem) => (
                format!(
                    "import tempfile\n\
                     with tempfile.NamedTemporaryFile(\"w\", suffix=\".pem\", delete=False) as ca:\n    \
                     ca.write({})\n\n",
                    json!(pem)
                ),
                " verify=ca.name,",
            ),
            None => (String::new(), ""),
        };
        let client = format!(
            "import boto3\n{saving}\
             s3 = boto3.client(\"s3\", endpoint_url={endpoint},{verify}\n    \
             aws_access_key_id={key},\n    \
             aws_secret_access_key=\"unused\", region_name=\"us-east-1\")"
        );
        self.with_calls(client, |bucket| ExampleCalls {
            put: format!(
                r#"s3.put_object(Bucket="{bucket}", Key="{FENCED_PREFIX}{SAMPLE}", Body="hello\n")"#
            ),
            list: format!(
                r#"print(s3.list_objects_v2(Bucket="{bucket}", Prefix="{FENCED_PREFIX}").get("Contents"))"#
            ),
            get: format!(r#"s3.download_file("{bucket}", "{FENCED_PREFIX}NAME", "NAME")"#),
            list_buckets: r#"print(s3.list_buckets()["Buckets"])"#,
        })
    }

    /// Defines a shell function. Exported keys would be sent to Amazon by the next plain `aws` command.
    pub(crate) fn aws_cli(&self, token: &str) -> String {
        let (endpoint, key) = (for_sh(&self.endpoint), for_sh(&format!("JWT:{token}")));
        let (saving, trust) = self.ca_in_sh("--ca-bundle");
        let function = format!(
            "{saving}lanyard_s3() {{\n  \
             AWS_ACCESS_KEY_ID={key} AWS_SECRET_ACCESS_KEY=unused \\\n  \
             aws{trust} --endpoint-url {endpoint} --region us-east-1 s3 \"$@\"\n}}"
        );
        self.with_calls(function, |bucket| ExampleCalls {
            put: format!("echo hello | lanyard_s3 cp - s3://{bucket}/{FENCED_PREFIX}{SAMPLE}"),
            list: format!("lanyard_s3 ls s3://{bucket}/{FENCED_PREFIX}"),
            get: format!("lanyard_s3 cp s3://{bucket}/{FENCED_PREFIX}NAME ."),
            list_buckets: "lanyard_s3 ls",
        })
    }

    pub(crate) fn rclone(&self, token: &str) -> String {
        let mut settings = vec![
            ("TYPE", "s3".into()),
            ("PROVIDER", "Other".into()),
            ("ENDPOINT", for_sh(&self.endpoint)),
            ("ACCESS_KEY_ID", for_sh(&format!("JWT:{token}"))),
            ("SECRET_ACCESS_KEY", "unused".into()),
        ];
        if !self.perms.contains(&Perm::Read) {
            // Otherwise rclone reads back what it has uploaded.
            settings.push(("NO_HEAD", "true".into()));
        }
        let mut variables: Vec<_> =
            settings.iter().map(|(name, value)| format!("RCLONE_CONFIG_LANYARD_{name}={value}")).collect();
        if self.endpoint.starts_with("http://") || self.ca_pem.is_some() {
            // Debian's rclone opens no S3 remote while this is set, and here it has no use.
            variables.push("AWS_CA_BUNDLE=".into());
        }
        let (saving, trust) = self.ca_in_sh("--ca-cert");
        let function =
            format!("{saving}lanyard_rclone() {{\n  {} rclone{trust} \"$@\"\n}}", variables.join(" \\\n  "));
        self.with_calls(function, |bucket| ExampleCalls {
            put: format!(
                "echo hello | lanyard_rclone rcat --size 6 lanyard:{bucket}/{FENCED_PREFIX}{SAMPLE}"
            ),
            list: format!("lanyard_rclone ls lanyard:{bucket}/{FENCED_PREFIX}"),
            get: format!("lanyard_rclone cat lanyard:{bucket}/{FENCED_PREFIX}NAME"),
            list_buckets: "lanyard_rclone lsd lanyard:",
        })
    }

    /// The line that saves the CA to a file, and `flag` with that file. Both are empty if there is no CA.
    fn ca_in_sh(&self, flag: &str) -> (String, String) {
        let Some(pem) = &self.ca_pem else { return Default::default() };
        let saving =
            format!("lanyard_ca=$(mktemp) && printf '%s\\n' {} >\"$lanyard_ca\"\n", for_sh(pem.trim()));
        (saving, format!(" {flag} \"$lanyard_ca\""))
    }

    fn with_calls(&self, setup: String, calls: impl FnOnce(&str) -> ExampleCalls) -> String {
        let calls = calls(self.bucket.as_ref().map_or("BUCKET", BucketName::as_str));
        let may = |perm| self.perms.contains(&perm);
        let mut lines = vec![setup];
        if self.bucket.is_none() {
            lines.extend(may(Perm::Read).then(|| calls.list_buckets.into()));
        } else if may(Perm::Write) || may(Perm::List) {
            lines.extend(may(Perm::Write).then_some(calls.put));
            lines.extend(may(Perm::List).then_some(calls.list));
        } else {
            // A token that can only read cannot learn a name to try.
            lines.push(format!("# {}", calls.get));
        }
        lines.join("\n")
    }
}
