//! `ubta completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::args::Cli;
use crate::console;
use ubta::Error;

pub fn completions(shell: Shell) -> Result<(), Error> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ubta", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}
