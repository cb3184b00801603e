//! What every experiment shares: its settings, and the ways that results leave the program.

mod number;
mod plot;

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use comfy_table::{Table, presets};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use ubta_parallel::Threads;

pub use number::{count, significant, with_error};
pub use plot::{Panel, Series};

#[derive(clap::Args)]
pub struct Common {
    /// The folder for CSV files and figures
    #[arg(long, global = true, value_name = "DIR", default_value = "results")]
    out: PathBuf,
    /// The seed
    #[arg(long, global = true, default_value_t = 1)]
    seed: u64,
    /// How many threads to use, up to one for each core [default: all cores]
    #[arg(long, global = true, value_name = "T", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
}

/// A table's heading, and how a row gives the cell below it.
pub type Column<R> = (&'static str, fn(&R) -> String);

/// An experiment's surroundings.
pub struct Bench {
    out: PathBuf,
    seed: u64,
    /// Runs on rayon's global pool, which experiments may also use to run many small estimates at once.
    pub driver: Threads,
}

impl Bench {
    /// Makes the output folder now, so that a bad path costs no long run.
    pub fn new(Common { out, seed, threads }: Common) -> Result<Self> {
        fs::create_dir_all(&out)
            .with_context(|| format!("cannot make the folder {}", out.display()))?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let count = threads.map_or(cores, |count| cores.min(count.into()));
        rayon::ThreadPoolBuilder::new().num_threads(count).build_global()?;
        Ok(Self { out, seed, driver: Threads::all() })
    }

    /// A seed for the part of an experiment with these coordinates. It is the same whichever other parts
    /// are run, and ChaCha makes the streams of different seeds independent.
    pub fn seed(&self, coordinates: &[u64]) -> u64 {
        coordinates.iter().fold(self.seed, |seed, &part| {
            seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(part)
        })
    }

    /// A bar on standard error, if that is a terminal.
    pub fn progress(&self, label: impl Into<String>, total: u64) -> ProgressBar {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% {elapsed}");
        ProgressBar::new(total)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_message(label.into())
            .with_finish(ProgressFinish::AndClear)
    }

    /// Prints a titled table, in Markdown so that it can go into a document as it is.
    pub fn print_table(
        &self,
        title: &str,
        header: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Result<()> {
        let mut table = Table::new();
        table.load_style(presets::ASCII_MARKDOWN).set_header(header).add_rows(rows);
        self.print(&format!("{title}\n\n{table}\n"))
    }

    /// The same, with a line for each of these rows.
    pub fn print_rows<R>(&self, title: &str, rows: &[R], columns: &[Column<R>]) -> Result<()> {
        let header = Vec::from_iter(columns.iter().map(|(heading, _)| *heading));
        let line = |row| columns.iter().map(|(_, cell)| cell(row)).collect();
        self.print_table(title, &header, rows.iter().map(line))
    }

    /// Prints a line. If the reader has gone, the files are still written.
    pub fn print(&self, text: &str) -> Result<()> {
        match writeln!(std::io::stdout(), "{text}") {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Writes a CSV file whose columns are the rows' fields.
    pub fn write_csv<R: Serialize>(&self, name: &str, rows: &[R]) -> Result<()> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        rows.iter().try_for_each(|row| writer.serialize(row))?;
        self.write(name, &writer.into_inner()?)
    }

    /// Writes an SVG figure, with up to three panels in each row.
    pub fn write_figure(&self, name: &str, panels: &[Panel]) -> Result<()> {
        self.write(name, plot::svg(panels)?.as_bytes())
    }

    fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        let path = self.out.join(name);
        ubta_parallel::write_whole(&path, contents)
            .with_context(|| format!("cannot write {}", path.display()))?;
        eprintln!("wrote {}", path.display());
        Ok(())
    }
}
