use crate::failure::Failure;

#[derive(clap::Args)]
pub struct Arguments {}

pub async fn run(_: Arguments) -> Result<(), Failure> {
    Err(Failure::Failed("this command is not built yet".into()))
}
