//! Shell completions and the man page, made from the same definitions as `--help`.

use std::io::{self, Write};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

pub(crate) const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  lanyard completions bash > ~/.local/share/bash-completion/completions/lanyard
  lanyard completions fish > ~/.config/fish/completions/lanyard.fish";

pub(crate) const MANPAGE_EXAMPLES: &str = "\
Examples:
  lanyard manpage | man -l -";

pub(crate) fn completions(shell: Shell, mut command: Command) -> io::Result<()> {
    // Into memory first: the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "lanyard", &mut script);
    io::stdout().write_all(&script)
}

/// One page, with a subsection for every command.
pub(crate) fn manpage(command: Command) -> io::Result<()> {
    let mut command = command.disable_help_subcommand(true).disable_help_flag(true);
    command.build();
    let (man, mut page) = (Man::new(command.clone()), Vec::new());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    notes(&command).to_writer(&mut page)?;
    Roff::new().control("SH", ["COMMANDS"]).to_writer(&mut page)?;
    command.get_subcommands().try_for_each(|command| subsection(command, &mut page))?;
    io::stdout().write_all(&page)
}

fn subsection(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    let about = command.get_about().map(ToString::to_string).unwrap_or_default();
    let usage = command.clone().render_usage().to_string();
    let mut head = Roff::new();
    head.control("SS", [command.get_bin_name().unwrap_or_default()]).text([roman(about)]);
    head.control("PP", []).control("nf", []).text([roman(usage)]).control("fi", []).to_writer(page)?;

    let mut options = Vec::new();
    Man::new(command.clone()).render_options_section(&mut options)?;
    for line in String::from_utf8_lossy(&options).lines().filter(|line| !line.starts_with(".SH")) {
        writeln!(page, "{line}")?;
    }
    notes(command).to_writer(page)?;
    command.get_subcommands().try_for_each(|command| subsection(command, page))
}

/// The examples and variables that end `--help`, with their lines kept.
fn notes(command: &Command) -> Roff {
    let mut roff = Roff::new();
    if let Some(text) = command.get_after_help() {
        roff.control("PP", []).control("nf", []).text([roman(text.to_string())]).control("fi", []);
    }
    roff
}
