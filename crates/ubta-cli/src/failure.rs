//! Why the program gives no result.

use std::fmt;

use ubta_core::Error;
use ubta_modelfile::{ErrorKind, Place};

use crate::outcome::Outcome;

/// An exit status other than success.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// A result could not be written.
    Unwritten = 1,
    BadInput = 2,
    /// The input is well formed, but no estimate could be trusted.
    NoEstimate = 3,
    /// A signal stopped the run.
    Interrupted = 4,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub status: Status,
    /// A name for the kind of failure that stays the same between versions.
    pub code: &'static str,
    pub message: String,
    pub help: Option<String>,
    pub place: Option<Place>,
}

impl Failure {
    pub fn new(status: Status, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into(), help: None, place: None }
    }

    /// A fault in the command line.
    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(Status::BadInput, "usage", message)
    }

    /// What follows a partial result, once that has been printed.
    pub fn partial() -> Self {
        Self::new(Status::Interrupted, Outcome::PARTIAL, "the run was interrupted")
    }

    /// A result that could not be written.
    pub fn unwritten(message: impl Into<String>) -> Self {
        Self::new(Status::Unwritten, "unwritten", message)
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn is_interruption(&self) -> bool {
        self.code == Error::Cancelled.code()
    }

    /// The same failure, said of a measure or a setting.
    pub fn about(self, subject: &str) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }
}

/// The cause and the advice, on one line.
impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(formatter, "; {help}"))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Cancelled => Status::Interrupted,
            _ if error.is_bad_input() => Status::BadInput,
            _ => Status::NoEstimate,
        };
        let failure = |message: String| Self::new(status, error.code(), message);
        match error {
            Error::NoCoupling { steps, apart, pairs, .. } => failure(format!(
                "copies of the chain do not come together: {apart} of {pairs} pairs were still \
                 apart after {steps} steps on the same noise"
            ))
            .with_help(format!(
                "the chain may have no long-run mean, as a random walk has none, or may never \
                 forget its start. If it is only slow, try --pilot-limit {}",
                steps.saturating_mul(16)
            )),
            Error::BudgetTooSmall { at_least, .. } => {
                failure(error.to_string()).with_help(format!("try --steps {at_least}"))
            }
            _ => failure(error.to_string()),
        }
    }
}

impl From<ubta_modelfile::Error> for Failure {
    fn from(error: ubta_modelfile::Error) -> Self {
        let code = match error.kind() {
            ErrorKind::File => "bad-file",
            ErrorKind::Data => "bad-data",
            ErrorKind::Limit => "too-large",
            ErrorKind::Unstable => "unstable",
            _ => "bad-model",
        };
        Self {
            help: error.help().map(str::to_owned),
            place: error.place().cloned(),
            ..Self::new(Status::BadInput, code, error.to_string())
        }
    }
}

impl From<clap::Error> for Failure {
    fn from(error: clap::Error) -> Self {
        let text = error.to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        Self::usage(cause.split_whitespace().collect::<Vec<_>>().join(" "))
    }
}
