//! Builds the programs that race: ours, and the peers in `peers/`. All go under `target/peers`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::race::Lap;

/// The peers that are written in Python, each with its package and its script.
const SCRIPTS: [(&str, &str, &str); 9] = [
    ("numba", "numba", "numba_chains.py"),
    ("ciw", "ciw", "ciw_queue.py"),
    ("ciw-network", "ciw", "ciw_network.py"),
    ("ciw-day", "ciw", "ciw_day.py"),
    ("cimba", "cimba", "cimba_network.py"),
    ("numpy", "scipy", "numpy_options.py"),
    ("numpy-vectors", "numpy", "numpy_vectors.py"),
    ("numpyro", "numpyro", "numpyro_nuts.py"),
    ("quantlib", "QuantLib", "quantlib_options.py"),
];

/// MKL 2026 runs its generic kernels on AMD, whatever `mkl.cpp` asks for. This version does as it is asked.
const MKL: [&str; 3] = ["mkl==2024.2.2", "mkl-devel==2024.2.2", "mkl-include==2024.2.2"];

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
    /// Builds our own programs, and no peer yet.
    pub fn ours_only() -> Result<Self> {
        let root =
            Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("no workspace")?.to_owned();
        let peers = Self {
            folder: root.join("target/peers"),
            root,
            ready: Vec::new(),
            skipped: Vec::new(),
        };
        std::fs::create_dir_all(&peers.folder)?;
        eprintln!("building our programs");
        peers.cargo(&[
            "--package",
            "ubta-cli",
            "--package",
            "ubta-bench",
            "--package",
            "ubta-speed",
        ])?;
        Ok(peers)
    }

    /// Builds the crate that uses ubta from outside the workspace.
    pub fn build_outside(&self) -> Result<()> {
        self.cargo(&["--manifest-path", "benches/outside/Cargo.toml"])
    }

    pub fn build_others(&mut self) {
        eprintln!("building the peers");
        for name in ["textbook", "gbm", "ising", "many_servers"] {
            self.note(name, self.compile(name, &[]));
        }
        self.note("mkl", self.pip(&MKL).and_then(|()| self.compile_mkl()));
        for (name, package, _) in SCRIPTS {
            self.note(name, self.pip(&[package]));
        }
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

    pub fn example(&self, name: &str) -> PathBuf {
        self.root.join(format!("docs/examples/{name}.toml"))
    }

    /// `ubta run` on an example model, printing JSON.
    pub fn ubta(&self, example: &str, flags: &str) -> Command {
        self.ubta_on(&self.example(example), flags)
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
            command
                .env("NUMBA_CACHE_DIR", self.folder.join("numba"))
                .env("OPENBLAS_NUM_THREADS", "1");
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
