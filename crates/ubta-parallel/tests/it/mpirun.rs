//! Starts real ranks, on this machine alone.

use std::process::Command;

/// An `mpirun` whose ranks talk through shared memory and the loopback interface only. It ends a job that
/// hangs.
pub fn mpirun() -> Command {
    let mut command = Command::new("mpirun");
    command.args([
        "--allow-run-as-root",
        "--oversubscribe",
        "--bind-to",
        "none",
        "--timeout",
        "300",
    ]);
    for setting in [
        ["plm", "isolated"],
        ["pml", "ob1"],
        ["btl", "self,vader"],
        ["osc", "sm"],
        ["btl_vader_single_copy_mechanism", "none"],
        ["oob_tcp_if_include", "lo"],
        ["mpi_yield_when_idle", "1"],
    ] {
        command.arg("--mca").args(setting);
    }
    command
}
