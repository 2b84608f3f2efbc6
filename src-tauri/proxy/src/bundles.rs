//! The files that tell a command's programs to trust the run's CA.
//!
//! Most of their variables replace the system's roots, and other hosts are tunnelled. So each file also holds what its
//! variable stood for before the run.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};

const BEGIN: &str = "-----BEGIN CERTIFICATE-----";
const END: &str = "-----END CERTIFICATE-----";
/// A whole system's bundle is a twentieth of this.
const MAX_FILE_BYTES: u64 = 4 * 1024 * 1024;

/// Each variable, and what its readers trust when it is not set.
const VARIABLES: [(&str, Unset); 11] = [
    ("SSL_CERT_FILE", Unset::System),
    ("CURL_CA_BUNDLE", Unset::System),
    ("GIT_SSL_CAINFO", Unset::System),
    ("REQUESTS_CA_BUNDLE", Unset::System),
    ("PIP_CERT", Unset::System),
    ("AWS_CA_BUNDLE", Unset::System),
    ("CARGO_HTTP_CAINFO", Unset::System),
    ("NODE_EXTRA_CA_CERTS", Unset::BuiltIn),
    ("DENO_CERT", Unset::BuiltIn),
    ("NIX_SSL_CERT_FILE", Unset::AnotherVariable),
    // An `.npmrc` that names a file would have npm ignore Node's variable.
    ("npm_config_cafile", Unset::AsNode),
];

#[derive(Clone, Copy)]
enum Unset {
    /// The file in `SSL_CERT_FILE`, or else the system's roots.
    System,
    /// The program's own roots, to which the variable only adds.
    BuiltIn,
    /// The system's roots, and those in `NODE_EXTRA_CA_CERTS`.
    AsNode,
    /// Another of these variables, so this one can stay unset.
    AnotherVariable,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Roots {
    File(PathBuf),
    /// On macOS and Windows they are in no file.
    SystemStore,
}

pub(crate) struct Bundles {
    folder: PathBuf,
    /// The text of each file, by its name.
    files: BTreeMap<String, String>,
    file_names: Vec<(&'static str, String)>,
}

impl Bundles {
    /// Nothing is written until a CA is added.
    pub(crate) fn from_environment(folder: &Path) -> io::Result<Self> {
        let given = |name: &str| {
            let mut values = [name, &name.to_uppercase()].map(std::env::var_os).into_iter().flatten();
            values.find(|path| !path.is_empty()).map(PathBuf::from)
        };
        let system_file = || openssl_probe::probe().cert_file.filter(|_| cfg!(target_os = "linux"));
        let system = given("SSL_CERT_FILE").or_else(system_file).map_or(Roots::SystemStore, Roots::File);
        let mut bundles = Self { folder: folder.into(), files: BTreeMap::new(), file_names: Vec::new() };
        let mut names = BTreeMap::new();
        for (variable, unset) in VARIABLES {
            let roots: BTreeSet<_> = match (given(variable), unset) {
                (Some(path), _) => [Roots::File(path)].into(),
                (None, Unset::System) => [system.clone()].into(),
                (None, Unset::BuiltIn) => [].into(),
                (None, Unset::AsNode) => given("NODE_EXTRA_CA_CERTS")
                    .map(Roots::File)
                    .into_iter()
                    .chain([system.clone()])
                    .collect(),
                (None, Unset::AnotherVariable) => continue,
            };
            let next_name = format!("ca-{}.pem", names.len());
            let name = names.entry(roots.clone()).or_insert(next_name).clone();
            if !bundles.files.contains_key(&name) {
                let text = roots.iter().map(Roots::read).collect::<io::Result<_>>().map_err(|cause| {
                    io::Error::other(format!("{variable} names a file that cannot be read: {cause}"))
                })?;
                bundles.files.insert(name.clone(), text);
            }
            bundles.file_names.push((variable, name));
        }
        Ok(bundles)
    }

    /// Each variable, and the name of its file.
    pub(crate) fn file_names(&self) -> Vec<(&'static str, String)> {
        self.file_names.clone()
    }

    /// Each file is replaced whole, since a program may be reading it.
    pub(crate) fn add(&mut self, authority: &[u8]) -> io::Result<()> {
        for (name, text) in &mut self.files {
            text.insert_str(0, &pem_of(authority));
            let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
            file.write_all(text.as_bytes())?;
            file.persist(self.folder.join(name))?;
        }
        Ok(())
    }
}

impl Roots {
    fn read(&self) -> io::Result<String> {
        let stored = |found: rustls_native_certs::CertificateResult| {
            found.certs.iter().map(|certificate| pem_of(certificate)).collect()
        };
        match self {
            Self::SystemStore => Ok(stored(rustls_native_certs::load_native_certs())),
            // Python's requests takes a folder too.
            Self::File(path) if path.is_dir() => {
                Ok(stored(rustls_native_certs::load_certs_from_paths(None, Some(path))))
            }
            Self::File(path) => {
                let mut bytes = Vec::new();
                File::open(path)?.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
                Ok(certificates_in(&String::from_utf8_lossy(&bytes)))
            }
        }
    }
}

/// The user's file may hold a private key too, which must not be copied to where the command can read it.
fn certificates_in(pem: &str) -> String {
    let bodies = pem.split(BEGIN).skip(1).filter_map(|rest| Some(rest.split_once(END)?.0));
    bodies.filter(|body| !body.contains('-')).flat_map(|body| [BEGIN, body, END, "\n"]).collect()
}

fn pem_of(certificate: &[u8]) -> String {
    let lines: String = certificate.chunks(48).map(|line| BASE64_STANDARD.encode(line) + "\n").collect();
    format!("{BEGIN}\n{lines}{END}\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_certificates_are_copied_from_a_users_file() {
        let key = "-----BEGIN PRIVATE KEY-----\nAAAA\n-----END PRIVATE KEY-----\n";
        let (first, second) = (pem_of(&[1; 100]), pem_of(&[2; 10]));
        let file = format!("# a comment\n{key}{first}{key}{BEGIN}\n{key}{END}\n{second}{BEGIN}\n{key}");
        assert_eq!(certificates_in(&file), first + &second);
    }
}
