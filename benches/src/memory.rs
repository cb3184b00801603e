//! The program's peak memory as replications and length grow.

use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, ensure};
use ubta_speed::Workload;

use crate::peers::Peers;
use crate::race::print_table;

const SIZES: [(u64, u64); 3] = [(800, 100_000), (800, 1_000_000), (8000, 100_000)];

pub fn print(peers: &Peers, workloads: &[Workload]) -> Result<()> {
    let mut rows = Vec::new();
    for workload in workloads {
        let mut row = vec![workload.name.to_owned()];
        for (length, replications) in SIZES {
            let flags = format!(
                "--method sulr --length {length} --replications {replications} --threads 2"
            );
            row.push(peak_megabytes(peers.ubta(workload.aliases.0, &flags))?);
        }
        rows.push(row);
    }
    let sizes = SIZES.map(|(length, replications)| format!("k = {length}, n = {replications}"));
    print_table(&["peak memory of SULR", &sizes[0], &sizes[1], &sizes[2]], rows);
    Ok(())
}

/// Linux's high-water mark of resident memory, read until the process ends.
pub fn peak_megabytes(mut command: Command) -> Result<String> {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    let mut peak = None;
    loop {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let mark = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?.strip_suffix("kB")?.trim().parse::<f64>().ok()
        });
        peak = mark.or(peak);
        if let Some(exit) = child.try_wait()? {
            ensure!(exit.success(), "{command:?} failed");
            let megabytes = |kilobytes: f64| format!("{:.1} MB", kilobytes / 1024.0);
            return Ok(peak.map_or("not known here".to_owned(), megabytes));
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}
