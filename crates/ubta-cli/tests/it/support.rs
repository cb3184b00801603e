//! Runs the program in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

pub const GARCH: &str = "[garch]\nomega = 1.2e-6\nalpha = 0.05\nbeta = 0.92\n";

pub fn queue(arrivals: &str, service: &str, measures: &str) -> String {
    format!(
        "[queue]\narrivals = '''{arrivals}'''\nservice = '''{service}'''\n[measure]\n{measures}\n"
    )
}

/// The mean wait of an M/M/1 queue with service rate 1, which is load / (1 − load).
pub fn mm1(load: f64) -> String {
    queue(&format!("exponential(rate={load})"), "exponential(rate=1)", "wait = 'wait'")
}

/// A chain of one variable x, with standard normal noise u.
pub fn chain(start: f64, next: &str, measures: &str) -> String {
    format!(
        "[chain]\nstart = {{ x = {start} }}\nnoise = {{ u = 'normal(mean=0, sd=1)' }}\n\
         next = {{ x = '{next}' }}\n[measure]\n{measures}\n"
    )
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder that holds `model.toml`.
    pub fn of(model: &str) -> Self {
        Self::new().with("model.toml", model)
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn ubta(&self, arguments: &str) -> Ran {
        ubta_in(self.0.path(), arguments)
    }

    pub fn run(&self, flags: &str) -> Ran {
        self.ubta(&format!("run model.toml {flags}"))
    }
}

/// `arguments` are split as a shell would split them.
pub fn ubta_in(folder: &Path, arguments: &str) -> Ran {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ubta"));
    let output =
        command.current_dir(folder).args(shlex::split(arguments).unwrap()).output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    Ran { status: output.status.code(), stdout, stderr }
}

/// `ubta run` on this model, with `--json`.
pub fn run(model: &str, flags: &str) -> Ran {
    Folder::of(model).run(&format!("--json {flags}"))
}

#[derive(Debug, PartialEq)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    /// The output of a run that succeeded.
    #[track_caller]
    pub fn text(&self) -> &str {
        assert_eq!(self.status, Some(0), "{self:#?}");
        &self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(self.text()).unwrap()
    }

    /// Asserts that the measures, in order, are each within four standard errors of these values.
    #[track_caller]
    pub fn gives(&self, exact: &[f64]) -> &Self {
        let json = self.json();
        let measures = json["measures"].as_array().unwrap();
        assert_eq!(measures.len(), exact.len());
        measures.iter().zip(exact).for_each(|(measure, &exact)| assert_near(measure, exact));
        self
    }

    /// Asserts that a warning is both in the JSON and on standard error, and returns its message.
    #[track_caller]
    pub fn warning(&self, code: &str) -> String {
        let json = self.json();
        let found = json["warnings"].as_array().unwrap().iter().find(|own| own["code"] == code);
        let message =
            found.unwrap_or_else(|| panic!("no {code}: {self:#?}"))["message"].as_str().unwrap();
        assert_says(&self.stderr, &[&format!("warning[{code}]: {message}")]);
        message.to_owned()
    }

    /// Asserts the exit status, the error's code in the JSON, and some words on standard error.
    #[track_caller]
    pub fn fails(&self, status: i32, code: &str, words: &[&str]) {
        assert_eq!(self.status, Some(status), "{self:#?}");
        let json: Value = serde_json::from_str(&self.stdout).unwrap();
        assert_eq!(json["error"]["code"], code, "{self:#?}");
        assert!(json["measures"].is_null());
        assert_says(&self.stderr, words);
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// How far an estimate is from the truth, in its own standard errors.
#[track_caller]
pub fn errors_from(measure: &Value, exact: f64) -> f64 {
    (number(&measure["estimate"]) - exact).abs() / number(&measure["std_error"])
}

/// Asserts that it is within four standard errors of `exact`, and that one of those is at most 5% of `exact`, or 0.05 if that is 0.
#[track_caller]
pub fn assert_near(measure: &Value, exact: f64) {
    let widest = 0.05 * if exact == 0.0 { 1.0 } else { exact.abs() };
    assert!(number(&measure["std_error"]) <= widest, "{measure} is too vague to be {exact}");
    assert!(errors_from(measure, exact) < 4.0, "{measure} against {exact}");
}

#[track_caller]
pub fn half_width(measure: &Value) -> f64 {
    (number(&measure["high"]) - number(&measure["low"])) / 2.0
}

#[track_caller]
pub fn assert_says(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "no {word:?} in:\n{text}");
    }
}
