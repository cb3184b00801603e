//! The arguments of `ubta fit`.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use ubta::data::DataFile;
use ubta::{Error, FitSettings};

#[derive(Debug, Subcommand)]
pub enum Fit {
    /// A GARCH(1,1) with a constant mean, by Gaussian maximum likelihood
    #[command(after_help = "\
Examples:
  ubta fit garch returns.csv > garch.toml
  ubta fit garch prices.xlsx --column Close --prices > garch.toml")]
    Garch(GarchArgs),
}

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

    /// A workbook's sheet, if several have the column
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,

    /// The decimal mark, if the file leaves it in doubt
    #[arg(long, value_name = "MARK", value_parser = [".", ","])]
    pub decimal: Option<String>,

    /// The order of day, month and year, if the file leaves it in doubt
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy", "ymd"])]
    pub dates: Option<String>,

    /// Print JSON, for errors too
    #[arg(long)]
    pub json: bool,
}

impl GarchArgs {
    pub fn data_file(&self) -> Result<DataFile, Error> {
        let arguments =
            [("sheet", &self.sheet), ("decimal", &self.decimal), ("dates", &self.dates)];
        let mut given =
            arguments.into_iter().filter_map(|(name, text)| Some((name, text.as_ref()?)));
        Ok(given.try_fold(DataFile::new(&self.file), |file, (name, text)| {
            file.with_argument(name, text)
        })?)
    }

    pub fn settings(&self) -> FitSettings {
        let mut settings = FitSettings::default();
        settings.column.clone_from(&self.column);
        settings.condition.clone_from(&self.condition);
        (settings.prices, settings.newest_first) = (self.prices, self.newest_first);
        settings
    }
}
