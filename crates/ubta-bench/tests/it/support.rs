//! Runs the program in a scratch folder, and reads what it wrote.

use std::collections::BTreeMap;
use std::process::{Command, Output};

use tempfile::TempDir;

pub struct Run {
    pub folder: TempDir,
    pub output: Output,
}

/// A row of a CSV file, by column.
pub struct Row(BTreeMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    pub fn number(&self, column: &str) -> f64 {
        self.0[column].parse().unwrap()
    }

    /// Checks that the column is within four of the row's `std_error` of `exact`, and that this is at most 5% of `exact`.
    #[track_caller]
    pub fn assert_near(&self, column: &str, exact: f64) {
        assert!(self.number("std_error") <= 0.05 * exact.abs(), "{:?} is too vague", self.0);
        assert!(
            (self.number(column) - exact).abs() <= 4.0 * self.number("std_error"),
            "{:?} is not {exact}",
            self.0
        );
    }
}

pub fn bench(arguments: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_ubta-bench"));
    let output = command
        .args(arguments.split_whitespace())
        .arg("--out")
        .arg(folder.path())
        .output()
        .unwrap();
    Run { folder, output }
}

impl Run {
    pub fn file(&self, name: &str) -> String {
        assert!(self.output.status.success(), "{}", String::from_utf8_lossy(&self.output.stderr));
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    pub fn rows(&self, name: &str) -> Vec<Row> {
        let text = self.file(name);
        csv::Reader::from_reader(text.as_bytes())
            .deserialize()
            .map(|row| Row(row.unwrap()))
            .collect()
    }
}
