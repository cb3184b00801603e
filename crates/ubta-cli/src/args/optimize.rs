//! The flags of `ubta optimize`.

use clap::{Arg, Args};

use super::method::AutoArgs;
use super::{MachineArgs, ModelArgs, OutputArgs};

/// A flag of a run, as it reads for a search.
fn reworded(flag: Arg) -> Arg {
    let help = match flag.get_id().as_str() {
        "precision" => {
            "The half-width for the fresh run that is reported [default: enough to decide the targets]"
        }
        "steps" => "Spend at most about this many steps in all, as in 1e9",
        "time" => "Spend at most about this long, as in 30s, and then take the best so far",
        "pilot_limit" | "unbiased_only" | "controls" | "splitting" | "sampling" => {
            return flag.help_heading(None);
        }
        _ => return flag,
    };
    flag.help(help).help_heading(None)
}

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true, mut_args = reworded)]
pub struct OptimizeArgs {
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub auto: AutoArgs,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
}
