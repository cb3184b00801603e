//! All nine tables at full size, against the textbook C++'s time for the same nominal steps.

use std::time::Instant;

use anyhow::{Context, Result};
use ubta_speed::Workload;

use crate::peers::{Peers, output};
use crate::race::{Goal, Times};

#[derive(serde::Deserialize)]
struct Row {
    model: String,
    nominal_steps: f64,
}

pub fn print(peers: &Peers, workloads: &[Workload], times: &Times) -> Result<()> {
    let (folder, start) = (peers.folder.join("tables"), Instant::now());
    let text =
        output(peers.ours("ubta-bench").args(["tables", "--threads", "2", "--out"]).arg(&folder))?;
    let ours = start.elapsed().as_secs_f64();
    std::fs::write(folder.join("tables.md"), text)?;

    let (mut steps, mut textbook) = (0.0, 0.0);
    for file in ["bias-tables.csv", "method-tables.csv"] {
        for row in csv::Reader::from_path(folder.join(file))?.deserialize() {
            let Row { model, nominal_steps } = row?;
            let workload = workloads
                .iter()
                .find(|workload| workload.aliases.1 == model)
                .context("an unknown model")?;
            let time = times
                .median(&format!("{}: textbook", workload.name))
                .context("the textbook C++ did not run")?;
            (steps, textbook) = (steps + nominal_steps, textbook + 1e-9 * time * nominal_steps);
        }
    }
    let ratio = textbook / ours;
    println!(
        "All nine tables took {ours:.0} s on two threads. Their {steps:.2e} nominal steps would take the \
         textbook C++ {textbook:.0} s, or {ratio:.1} times as long ({}).",
        Goal::AtLeast(20.0).verdict(&[ratio])
    );
    Ok(())
}
