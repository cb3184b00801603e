//! Checkpoints, shards, saved plans and MPI, through the program.

mod checkpoints;
mod fixtures;
mod mpi;
#[cfg(feature = "mpi")]
#[path = "../../../../ubta-parallel/tests/it/mpirun.rs"]
mod mpirun;
mod papers;
mod plans;
#[path = "../../../../ubta-parallel/tests/it/resealed.rs"]
mod resealed;
mod shards;
#[cfg(unix)]
mod signals;

use std::fs;
use std::process::{Command, Output};

use serde_json::Value;

use crate::support::Folder;

const UBTA: &str = env!("CARGO_BIN_EXE_ubta");

const MODEL: &str = r#"
[queue]
arrivals = "exponential(rate=0.5)"
service = "data(file='times.csv', column='minutes')"

[measure]
mean_wait = "wait"
p90 = "quantile(wait, 0.9)"
"#;

/// Flags that between them take every path from the program to a driver.
const METHODS: [&str; 6] = [
    "--steps 1e6",
    "--precision 3% --seed 5",
    "--method sulr --length 50 --replications 4000 --optimal-share",
    "--steps 3e5 --vary queue.arrivals.rate=0.3,0.5,2",
    "--steps 2e6 --set measure.delayed=mean(wait)/mean(wait>0)",
    "--precision 30% --set measure.far=mean(wait,given=wait>15)",
];

/// The same for an SDE and a posterior, each with its file.
const PAPERS: [&str; 7] = [
    "sde.toml --precision 0.1%",
    "sde.toml --steps 3e6 --set measure.variance=mean(s^2)-mean(s)^2",
    "sde.toml --steps 1e6 --vary parameters.speed=1,30",
    "sde.toml --steps 3e6 --set start.z=1 --set drift.z=0 --set diffusion.z=z/4 --set correlation.s.z=0.5 \
     --set measure.out=(s>1)*(path_min(z)>0.8) --set measure.top=path_max(s)-at(z,0.3)+time_average(z)",
    "posterior.toml --precision 0.3%",
    "posterior.toml --steps 3e5 --vary parameters.sd=1,2",
    "posterior.toml --steps 5e5 --vary parameters.sd=1,2 --set measure.ratio=1/mean(mu)",
];

impl Folder {
    /// The folder of the queue, with `sde.toml` and `posterior.toml` too.
    fn of_papers() -> Self {
        let sde = "[sde]\nparameters.speed = 1\nstart.s = 2\ndrift.s = 'speed * (1 - s)'\n\
                   diffusion.s = '0.3 * s'\nhorizon = 1\n";
        let posterior = "[posterior]\nparameters.sd = 1\nstart.mu = 0\n\
                         data.y = \"data(file='times.csv')\"\nlog_density = 'sum(-0.5 * ((y - mu) / sd)^2)'\n";
        Self::of_queue().with("sde.toml", sde).with("posterior.toml", posterior)
    }

    /// A folder with `model.toml` and its data.
    fn of_queue() -> Self {
        let times: String =
            (1..=200).map(|index| format!("{}\n", f64::from(index) / 100.0)).collect();
        Self::of(MODEL).with("times.csv", format!("minutes\n{times}"))
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(UBTA);
        command.args(line.split_whitespace()).current_dir(self.path(""));
        command
    }

    /// What a command that must succeed prints.
    #[track_caller]
    fn prints(&self, line: &str) -> String {
        printed(self.command(line).output().unwrap(), 0)
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.prints(&format!("{line} --json"))).unwrap()
    }

    /// Checks that a command is refused as bad input, in these words.
    #[track_caller]
    fn refuses(&self, line: &str, words: &str) {
        let output = self.command(line).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(said.contains(words), "{line}: {said}");
        assert_eq!(printed(output, 2), "");
    }

    /// How many blocks a checkpoint holds. It must be whole whenever it is there.
    fn saved_blocks(&self, name: &str) -> u64 {
        let Ok(text) = fs::read_to_string(self.path(name)) else { return 0 };
        let saved: Value = serde_json::from_str(&text).unwrap();
        let jobs = saved["content"]["jobs"].as_array().unwrap().iter();
        let nodes = jobs.flat_map(|job| job["done"]["nodes"].as_object().unwrap().values());
        nodes.map(|node| node["blocks"].as_u64().unwrap()).sum()
    }

    /// Edits the content of a saved file, and gives it a checksum to match.
    fn reseal(&self, name: &str, edit: impl FnOnce(&str) -> String) {
        self.write(name, resealed::resealed(&self.read(name), edit));
    }

    /// Makes a saved file's tuner choose another plan, as a later version's might. The notes have the
    /// method that is replayed, after the settings that identify the run.
    fn retune(&self, name: &str) {
        self.reseal(name, |content| {
            let (settings, notes) = content.split_once(r#""notes":"#).unwrap();
            let key = match notes.contains(r#"{"auto":"#) {
                true if name.starts_with("sde") || name.starts_with("posterior") => r#""steps":"#,
                true => r#""pilot_limit":"#,
                false => r#""length":"#,
            };
            format!(r#"{settings}"notes":{}"#, notes.replacen(key, &format!("{key}1"), 1))
        });
    }
}

#[track_caller]
fn printed(output: Output, status: i32) -> String {
    assert_eq!(output.status.code(), Some(status), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
