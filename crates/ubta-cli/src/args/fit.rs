//! The arguments of `ubta fit`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Subcommand};
use ubta::data::DataFile;
use ubta::{Error, FitSettings, Innovations, LogSettings};

use super::{MachineArgs, ReportArgs, values};

#[derive(Debug, Subcommand)]
pub enum Fit {
    /// A queue from its log, checked against that log
    #[command(after_help = "\
Examples:
  ubta fit queue log.csv --arrival came --start served --end left > queue.toml
  ubta fit queue calls.xlsx --arrival time --wait queued --service talk --abandoned \"outcome == 'HANG'\" > calls.toml")]
    Queue(Box<QueueArgs>),

    /// A GARCH(1,1) with a constant mean, by maximum likelihood
    #[command(after_help = "\
Examples:
  ubta fit garch returns.csv > garch.toml
  ubta fit garch prices.xlsx --column Close --prices --innovations t --asymmetric > garch.toml")]
    Garch(GarchArgs),
}

#[derive(Debug, Args)]
pub struct QueueArgs {
    /// A CSV file or a workbook, with a row for each customer
    #[arg(value_name = "LOG")]
    pub file: PathBuf,

    /// The column that says when each customer came
    #[arg(long, value_name = "COLUMN")]
    pub arrival: String,

    /// When its service started
    #[arg(long, value_name = "COLUMN")]
    pub start: Option<String>,

    /// When its service ended, or it gave up
    #[arg(long, value_name = "COLUMN")]
    pub end: Option<String>,

    /// How long it waited, in place of --start
    #[arg(long, value_name = "COLUMN")]
    pub wait: Option<String>,

    /// How long it was served, in place of --end
    #[arg(long, value_name = "COLUMN", conflicts_with = "end")]
    pub service: Option<String>,

    /// The rows of those who gave up, as in "outcome == 'HANG'"
    #[arg(long, value_name = "CONDITION")]
    pub abandoned: Option<String>,

    /// Take only the rows that meet this, as in "site == 'north'"
    #[arg(long = "where", value_name = "CONDITION")]
    pub condition: Option<String>,

    /// The length of the schedule's intervals, such as 15m [default: 30m, or what suits the log]
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    pub interval: Option<Duration>,

    /// The number of servers [default: estimated from the overlap of services]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub servers: Option<u64>,

    /// Print JSON, for errors too
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    pub page: ReportArgs,

    /// The column that tells days apart, where arrivals have no dates [default: one that holds dates]
    #[arg(long, value_name = "COLUMN", help_heading = READING)]
    pub date: Option<String>,

    /// The unit of the model, and of any times that are plain numbers [default: seconds]
    #[arg(long, help_heading = READING, value_parser = ["milliseconds", "seconds", "minutes", "hours", "days"])]
    pub unit: Option<String>,

    /// Rows that are out of order, and have no dates, are of one day
    #[arg(long, help_heading = READING)]
    pub sort: bool,

    /// The first row is data, and columns go by their numbers, from 1
    #[arg(long, help_heading = READING)]
    pub no_header: bool,

    /// What a duration such as 3:20 means
    #[arg(long, value_name = "FORM", help_heading = READING, value_parser = ["mm:ss", "hh:mm"])]
    pub durations: Option<String>,

    /// How clock times with no colon are written
    #[arg(long, value_name = "FORM", help_heading = READING, value_parser = ["hh.mm", "hh.mm.ss", "hhmm", "hhmmss"])]
    pub clock: Option<String>,

    #[command(flatten, next_help_heading = READING)]
    pub format: FormatArgs,

    #[command(flatten)]
    pub machine: MachineArgs,
}

const READING: &str = "Reading the log";

#[derive(Debug, Args)]
pub struct GarchArgs {
    /// A CSV file or a workbook. A column of dates puts its rows in order
    pub file: PathBuf,

    /// The column, which may be left out if only one holds numbers
    #[arg(long, value_name = "NAME")]
    pub column: Option<String>,

    /// The column holds prices, so fit their log returns
    #[arg(long)]
    pub prices: bool,

    /// Take only the rows that meet this, as in "Date >= '2020-01-01'"
    #[arg(long = "where", value_name = "CONDITION")]
    pub condition: Option<String>,

    /// The newest row is first, in a file with no dates to say so
    #[arg(long)]
    pub newest_first: bool,

    /// The distribution of the innovations. A t has its degrees of freedom fitted [default: normal]
    #[arg(long, value_name = "NAME", value_parser = ["normal", "t"], ignore_case = true)]
    pub innovations: Option<String>,

    /// Let a fall raise the variance by more than a rise does: fit gamma, as in GJR-GARCH
    #[arg(long)]
    pub asymmetric: bool,

    #[command(flatten)]
    pub format: FormatArgs,

    /// Print JSON, for errors too
    #[arg(long)]
    pub json: bool,
}

/// What settles the doubts that any file may leave.
#[derive(Debug, Args)]
pub struct FormatArgs {
    /// A workbook's sheet, if several have the columns
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,

    /// The decimal mark, if the file leaves it in doubt
    #[arg(long, value_name = "MARK", value_parser = [".", ","])]
    pub decimal: Option<String>,

    /// The order of day, month and year, if the file leaves it in doubt
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy", "ymd"])]
    pub dates: Option<String>,
}

impl FormatArgs {
    /// The file with these arguments of `data(…)`, and the `others`.
    fn file(&self, path: &Path, others: &[(&str, Option<&str>)]) -> Result<DataFile, Error> {
        let own = [("sheet", &self.sheet), ("decimal", &self.decimal), ("dates", &self.dates)];
        let all = own
            .into_iter()
            .map(|(name, text)| (name, text.as_deref()))
            .chain(others.iter().copied());
        let mut given = all.filter_map(|(name, text)| Some((name, text?)));
        Ok(given
            .try_fold(DataFile::new(path), |file, (name, text)| file.with_argument(name, text))?)
    }
}

impl QueueArgs {
    pub fn data_file(&self) -> Result<DataFile, Error> {
        let others = [
            ("unit", self.unit.as_deref()),
            ("durations", self.durations.as_deref()),
            ("clock", self.clock.as_deref()),
            ("sort", self.sort.then_some("true")),
            ("header", self.no_header.then_some("false")),
        ];
        self.format.file(&self.file, &others)
    }

    pub fn settings(&self) -> LogSettings {
        let mut own = LogSettings::default();
        (own.arrival, own.date) = (self.arrival.clone(), self.date.clone());
        (own.start, own.end) = (self.start.clone(), self.end.clone());
        (own.wait, own.service) = (self.wait.clone(), self.service.clone());
        (own.abandoned, own.condition) = (self.abandoned.clone(), self.condition.clone());
        (own.interval, own.servers) = (self.interval, self.servers.map(|own| own as usize));
        own
    }
}

impl GarchArgs {
    pub fn data_file(&self) -> Result<DataFile, Error> {
        self.format.file(&self.file, &[])
    }

    pub fn settings(&self) -> FitSettings {
        let mut settings = FitSettings::default();
        let is_t = self.innovations.as_ref().map(|own| own.eq_ignore_ascii_case("t"));
        settings.innovations =
            is_t.map(|is_t| if is_t { Innovations::StudentT } else { Innovations::Normal });
        settings.asymmetric = self.asymmetric;
        settings.column.clone_from(&self.column);
        settings.condition.clone_from(&self.condition);
        (settings.prices, settings.newest_first) = (self.prices, self.newest_first);
        settings
    }
}
