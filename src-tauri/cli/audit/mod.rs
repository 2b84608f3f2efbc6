mod verify;

use clap::{Args, Subcommand};

use crate::admin;
use crate::failure::Failure;

#[derive(Args)]
#[command(after_help = admin::HELP)]
pub struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Check that no event was altered or removed. It exits with 1 if one was
    Verify,
}

pub async fn run(Arguments { action: Action::Verify, json }: Arguments) -> Result<(), Failure> {
    verify::run(json).await
}
