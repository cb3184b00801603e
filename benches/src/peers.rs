//! Builds the programs that race: ours, and the peers in `peers/`. All go under `target/peers`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::race::Lap;

/// The peers that are written in Python, each with its package and its script.
const SCRIPTS: [(&str, &str, &str); 4] = [
    ("numba", "numba", "numba_chains.py"),
    ("ciw", "ciw", "ciw_queue.py"),
    ("ciw-network", "ciw", "ciw_network.py"),
    ("cimba", "cimba", "cimba_network.py"),
];

pub struct Peers {
    /// The workspace.
    pub root: PathBuf,
    /// Where peers are built, and scratch files go.
    pub folder: PathBuf,
    /// The peers that were built.
    ready: Vec<&'static str>,
    /// The others, each with the reason.
    pub skipped: Vec<String>,
}

impl Peers {
    pub fn build() -> Result<Self> {
        let root =
            Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("no workspace")?.to_owned();
        let mut peers = Self {
            folder: root.join("target/peers"),
            root,
            ready: Vec::new(),
            skipped: Vec::new(),
        };
        std::fs::create_dir_all(&peers.folder)?;
        eprintln!("building our programs and the peers");
        peers.cargo(&[
            "--package",
            "ubta-cli",
            "--package",
            "ubta-bench",
            "--package",
            "ubta-speed",
        ])?;
        peers.cargo(&["--manifest-path", "benches/outside/Cargo.toml"])?;
        for name in ["textbook", "gbm", "ising", "many_servers"] {
            peers.note(name, peers.compile(name, &[]));
        }
        peers.note(
            "mkl",
            peers.pip(&["mkl", "mkl-devel", "mkl-include"]).and_then(|()| peers.compile_mkl()),
        );
        for (name, package, _) in SCRIPTS {
            peers.note(name, peers.pip(&[package]));
        }
        Ok(peers)
    }

    fn note(&mut self, name: &'static str, built: Result<()>) {
        match built {
            Ok(()) => self.ready.push(name),
            Err(error) => self.skipped.push(format!("{name}: {error:#}")),
        }
    }

    fn cargo(&self, arguments: &[&str]) -> Result<()> {
        let mut command = Command::new(env!("CARGO"));
        command.current_dir(&self.root).args(["build", "--release", "--target-dir", "target"]);
        output(command.args(arguments)).map(drop)
    }

    fn compile(&self, name: &str, extra: &[String]) -> Result<()> {
        let mut command = Command::new("g++");
        command
            .args(["-O3", "-march=native"])
            .arg(self.root.join(format!("benches/peers/{name}.cpp")));
        output(command.args(extra).arg("-o").arg(self.folder.join(name))).map(drop)
    }

    fn compile_mkl(&self) -> Result<()> {
        let (include, lib) = (self.folder.join("python/include"), self.folder.join("python/lib"));
        let files = std::fs::read_dir(&lib)?
            .filter_map(|entry| Some(entry.ok()?.path().display().to_string()));
        let runtime = files
            .filter(|path| path.contains("libmkl_rt.so"))
            .max()
            .context("MKL has no libmkl_rt.so here")?;
        let (include, search) =
            (format!("-I{}", include.display()), format!("-Wl,-rpath,{}", lib.display()));
        self.compile(
            "mkl",
            &[
                "-mprefer-vector-width=512".to_owned(),
                "-rdynamic".to_owned(),
                include,
                runtime,
                search,
            ],
        )
    }

    fn python(&self) -> PathBuf {
        self.folder.join("python/bin/python")
    }

    fn pip(&self, packages: &[&str]) -> Result<()> {
        if !self.python().exists() {
            output(Command::new("python3").args(["-m", "venv"]).arg(self.folder.join("python")))?;
        }
        output(Command::new(self.python()).args(["-m", "pip", "install", "--quiet"]).args(packages))
            .map(drop)
    }

    /// One of our own programs.
    pub fn ours(&self, name: &str) -> Command {
        Command::new(self.root.join("target/release").join(name))
    }

    /// `ubta run` on an example model, printing JSON.
    pub fn ubta(&self, example: &str, flags: &str) -> Command {
        self.ubta_on(&self.root.join(format!("docs/examples/{example}.toml")), flags)
    }

    /// The same on any model file.
    pub fn ubta_on(&self, file: &Path, flags: &str) -> Command {
        let mut command = self.ours("ubta");
        command.arg("run").arg(file);
        command.arg("--json").args(flags.split_whitespace());
        command
    }

    pub fn has(&self, name: &str) -> bool {
        self.ready.contains(&name)
    }

    /// Runs a peer, which times itself.
    pub fn run(&self, name: &str, arguments: &str) -> Result<Lap> {
        let script = SCRIPTS.iter().find(|(own, ..)| *own == name).map(|(.., script)| script);
        let mut command =
            Command::new(if script.is_some() { self.python() } else { self.folder.join(name) });
        if let Some(script) = script {
            command.arg(self.root.join("benches/peers").join(script));
            command.env("NUMBA_CACHE_DIR", self.folder.join("numba"));
        }
        self_timed(
            command.args(arguments.split_whitespace()).env("MKL_THREADING_LAYER", "SEQUENTIAL"),
        )
    }
}

/// Runs a program that prints its mean and its time for a step.
pub fn self_timed(command: &mut Command) -> Result<Lap> {
    let text = output(command)?;
    let (mean, time) =
        text.trim().split_once(' ').with_context(|| format!("{command:?} printed {text:?}"))?;
    Ok(Lap { mean: mean.parse()?, time: time.parse()? })
}

/// Runs a command, and returns what it printed.
pub fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().with_context(|| format!("cannot run {program}"))?;
    ensure!(
        output.status.success(),
        "{program} failed: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(String::from_utf8(output.stdout)?)
}
