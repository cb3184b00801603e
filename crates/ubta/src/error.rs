//! Why there is no result.

use std::borrow::Borrow;
use std::fmt;

use ubta_core::digits::significant;
use ubta_core::{Error as CoreError, still_apart};
use ubta_data::wording::with_doubts;
use ubta_modelfile::{ErrorKind, Model, Place, Warning};

/// A result whose error is this crate's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The code for a budget or a time in which no estimate can be had.
pub(crate) const TOO_SMALL: &str = "budget-too-small";

/// The code for a search in which no setting meets the targets.
pub(crate) const INFEASIBLE: &str = "infeasible";

/// The program's exit status for an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// A result could not be written.
    Unwritten = 1,
    /// The fault is in what was asked.
    BadInput = 2,
    /// The input is well formed, but no estimate could be trusted.
    NoEstimate = 3,
    /// A signal stopped the run.
    Interrupted = 4,
}

/// How a caller writes an option: as the program's `--pilot-limit 64`, or as Python's `pilot_limit=64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// The program's.
    Flags,
    /// Python's.
    Keywords,
}

impl Spelling {
    /// `name` is the keyword, such as `pilot_limit`.
    pub fn option(self, name: &str) -> String {
        match self {
            Self::Flags => format!("--{}", name.replace('_', "-")),
            Self::Keywords => name.to_owned(),
        }
    }

    /// The option that gives about so many seconds, and at least one.
    pub(crate) fn time(self, seconds: f64) -> String {
        let seconds = significant(seconds.max(1.0), 2);
        self.set("time", if self == Self::Flags { format!("{seconds}s") } else { seconds })
    }

    /// The option with a value.
    pub(crate) fn set(self, name: &str, value: impl fmt::Display) -> String {
        format!("{}{}{value}", self.option(name), if self == Self::Flags { ' ' } else { '=' })
    }
}

/// Why there is no result: the input is bad, no answer could be trusted, or the run was cancelled.
///
/// It displays as the cause and any advice, on one line. Advice names a setting by its flag, so `--steps` is
/// [`Settings::steps`](crate::Settings::steps). The errors of ubta's other crates convert to it.
#[derive(Clone, Debug)]
pub struct Error {
    pub(crate) status: Status,
    pub(crate) code: &'static str,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
    /// The message and the advice in Python's spelling, if they name an option.
    pub(crate) keywords: Option<Box<(String, Option<String>)>>,
    /// Whether `help` already quotes the warnings about the data.
    pub(crate) has_doubts: bool,
    pub(crate) place: Option<Place>,
    /// The estimator's own error, and the measure that it is about, which a model may be able to explain.
    pub(crate) cause: Option<Box<(CoreError, Option<String>)>>,
}

impl Error {
    /// A name for the kind of error that stays the same between versions.
    pub fn code(&self) -> &'static str {
        self.code
    }

    /// The cause alone.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to try.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// Where the model file goes wrong.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_ref()
    }

    /// Whether the fault is in what was asked, and not in what the simulation found.
    pub fn is_bad_input(&self) -> bool {
        self.status == Status::BadInput
    }

    pub(crate) fn is_unstable(&self) -> bool {
        self.code == "unstable"
    }

    pub(crate) fn refuses_budget(&self) -> bool {
        self.code == TOO_SMALL
    }

    /// The same error, as one about the measure with this name.
    pub(crate) fn of_measure(mut self, name: &str) -> Self {
        self.cause.iter_mut().for_each(|cause| cause.1 = Some(name.to_owned()));
        self
    }

    /// The fault in one of these models that lies behind it, with its place, or else the same error. Any doubt
    /// about how their data were read goes with it.
    pub(crate) fn explained(self, models: &[impl Borrow<Model>]) -> Self {
        let explain = |model: &Model| {
            let (error, measure) = self.cause.as_deref()?;
            let found = model.explain(error, measure.as_deref())?;
            let mut fault = match (error, found.kind(), found.help()) {
                // The limit is an option of the run, which a model knows nothing of.
                (&CoreError::NoMeeting { limit, .. }, ErrorKind::Limit, Some(help)) => {
                    Self::spelled(|spelling| {
                        let help = format!("{help}. {}", wait_longer(spelling, limit));
                        Self::from(found.clone()).with_help(help)
                    })
                }
                _ => found.into(),
            };
            if model.dynamics().is_some() {
                // Only a run could find it, and another setting of a sweep may not have it.
                (fault.status, fault.code) = (self.status, self.code);
            }
            Some(measure.as_deref().into_iter().fold(fault, Self::about))
        };
        let models = || models.iter().map(Borrow::borrow);
        let error = models().find_map(explain).unwrap_or(self);
        models().take(1).map(Model::warnings).fold(error, Self::beside)
    }

    /// Adds to the advice those `warnings` that may explain it.
    pub(crate) fn beside(self, warnings: &[Warning]) -> Self {
        if self.is_interruption() || self.has_doubts {
            return self;
        }
        let has_doubts = with_doubts(None, &mut Vec::new(), warnings).is_some();
        Self { has_doubts, ..self }
            .reworded(|_, help| *help = with_doubts(help.take(), &mut Vec::new(), warnings))
    }

    /// Changes the message and the advice, in both spellings.
    fn reworded(mut self, change: impl Fn(&mut String, &mut Option<String>)) -> Self {
        change(&mut self.message, &mut self.help);
        self.keywords.iter_mut().for_each(|texts| change(&mut texts.0, &mut texts.1));
        self
    }
}

#[doc(hidden)]
impl Error {
    pub fn new(status: Status, code: &'static str, message: impl Into<String>) -> Self {
        let (help, keywords, has_doubts, place, cause) = Default::default();
        Self { status, code, message: message.into(), help, keywords, has_doubts, place, cause }
    }

    /// An error that names options. `make` is called with each spelling, since the caller's is not known here.
    pub fn spelled(make: impl Fn(Spelling) -> Self) -> Self {
        let Self { message, help, .. } = make(Spelling::Keywords).in_keywords();
        Self { keywords: Some(Box::new((message, help))), ..make(Spelling::Flags) }
    }

    /// The same error, as Python shows it.
    pub fn in_keywords(mut self) -> Self {
        if let Some(texts) = self.keywords.take() {
            (self.message, self.help) = *texts;
        }
        self
    }

    pub fn status(&self) -> Status {
        self.status
    }

    /// A fault in the settings.
    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(Status::BadInput, "usage", message)
    }

    /// A result that could not be written.
    pub fn unwritten(message: impl Into<String>) -> Self {
        Self::new(Status::Unwritten, "unwritten", message)
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        let help = help.into();
        Self { has_doubts: false, ..self }.reworded(|_, own| *own = Some(help.clone()))
    }

    pub fn is_interruption(&self) -> bool {
        self.code == CoreError::Cancelled.code()
    }

    /// The same error, said of a measure or a setting.
    pub fn about(self, subject: &str) -> Self {
        self.reworded(|message, _| *message = format!("{subject}: {message}"))
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(formatter, "; {help}"))
    }
}

impl From<CoreError> for Error {
    fn from(error: CoreError) -> Self {
        let status = match error {
            CoreError::Cancelled => Status::Interrupted,
            _ if error.is_bad_input() => Status::BadInput,
            _ => Status::NoEstimate,
        };
        let texts = |spelling: Spelling| match error {
            CoreError::NoCoupling { steps, apart, pairs, ref variables, ergodic, .. } => {
                let help = if ergodic {
                    let option = spelling.option("unbiased_only");
                    format!(
                        "the chain looks ergodic, so `ubta run` without {option} gives a consistent answer"
                    )
                } else {
                    format!(
                        "its averages do not settle either, so it may have no long-run mean, as a random walk \
                         has none. {}",
                        wait_longer(spelling, steps)
                    )
                };
                (still_apart(steps, apart, pairs, variables), Some(help))
            }
            CoreError::BudgetTooSmall { at_least, .. }
            | CoreError::NoRoomForPilot { at_least, .. } => {
                (error.to_string(), Some(format!("try {}", spelling.set("steps", at_least))))
            }
            _ => (error.to_string(), None),
        };
        let plain = Self::spelled(|spelling| {
            let (message, help) = texts(spelling);
            Self { help, ..Self::new(status, error.code(), message) }
        });
        Self { cause: Some(Box::new((error, None))), ..plain }
    }
}

/// Advice for chains that had not met after so many `steps`.
fn wait_longer(spelling: Spelling, steps: u64) -> String {
    format!("If it is only slow, try {}", spelling.set("pilot_limit", steps.saturating_mul(16)))
}

impl From<ubta_modelfile::Error> for Error {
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

impl From<ubta_models::Error> for Error {
    fn from(error: ubta_models::Error) -> Self {
        ubta_modelfile::Error::from(error).into()
    }
}
