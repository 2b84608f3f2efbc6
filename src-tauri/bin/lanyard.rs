//! The `lanyard` binary.
//!
//! It shares a package with the window, so that one `cargo install` gives both, and Cargo links it again whenever the
//! page changes. All of its code is in `lanyard-cli`, which is not compiled again.

fn main() -> std::process::ExitCode {
    lanyard_cli::main()
}
