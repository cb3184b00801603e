//! Results as text. Nothing here simulates or does I/O.

mod bias;
mod csv;
pub(crate) mod digits;
mod fit;
mod grid;
mod html;
mod json;
mod meetings;
mod network;
mod plot;
mod prose;
mod text;

use std::fmt;

pub use self::csv::{Record, records};

pub use html::page;
pub use text::{remarks, sentences, table, tables, warnings};
use ubta_parallel::Part;

use crate::error::Error;
use crate::outcome::Outcome;
use crate::profile::Profile;

/// The JSON that says which shard was written.
pub fn shard(part: Part) -> String {
    json::document(serde_json::json!({ "shard": part }))
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&text::outcome(self))
    }
}

impl Outcome {
    /// What `ubta run --json` prints, warnings included.
    pub fn to_json(&self) -> String {
        json::outcome(self)
    }

    /// What `ubta run --csv` prints: a row for each measure at each setting.
    pub fn to_csv(&self) -> String {
        csv::outcome(self)
    }

    /// A self-contained web page with plots, the estimates, the warnings and the model.
    pub fn to_html(&self) -> String {
        page(self, None, "")
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&bias::text(self))
    }
}

impl Profile {
    /// What `ubta bias --json` prints.
    pub fn to_json(&self) -> String {
        bias::json(self)
    }
}

impl Error {
    /// What the program prints for it with `--json`.
    pub fn to_json(&self) -> String {
        json::error(self)
    }
}
