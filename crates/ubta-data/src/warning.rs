//! Reasons to doubt a result that are known before anything is simulated.

use std::fmt;

/// A reason to doubt a result that can still be computed.
///
/// `Display` says what was seen, why it matters and what to try. Its wording may change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    message: String,
    measure: Option<String>,
    steps: Option<u64>,
}

/// The kinds of [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// By the model's parameters, a measure's variance is or may be infinite.
    HeavyTail,
    /// Much of a distribution's variance comes from a phase or value that a short run may never draw.
    RarePhase,
    /// Resampled data rise or fall along the file.
    Trend,
    /// Neighbouring values of resampled data are related.
    SerialCorrelation,
    /// A row that was read as data looks like a total.
    TotalsRow,
    /// One gap between times is so long that it may be a break in the record.
    LongGap,
    /// Plain numbers used as times look like days or milliseconds, or durations like times of day.
    TimeUnit,
    /// A `where` condition names a value that its column never holds, or a few cells seem to misspell a
    /// value in `where` or `by`.
    UnmatchedValue,
    /// A queue's times are Poisson counts, where a Poisson process was probably meant.
    PoissonTimes,
    /// Rows were taken or put in an order that may not be their order in time.
    RowOrder,
    /// Clock times were read without the dates beside them, which would give other lengths.
    UnusedDates,
    /// Every formula in a workbook's column is worth 0, as those that were never computed are.
    ZeroFormulas,
    /// Columns that are taken row by row come from different rows.
    UnpairedRows,
    /// The times between arrivals look like the numbers who came in each interval.
    IntervalCounts,
    /// Patience is taken from the waits of some customers alone, as of those who gave up.
    CensoredPatience,
    /// Rows of a log were left out, since a wait or a service in them ends before it starts.
    EndsBeforeStart,
}

impl Warning {
    /// The name of the measure that it is about, if it is about one.
    pub fn measure(&self) -> Option<&str> {
        self.measure.as_deref()
    }

    /// The steps from which a run is long enough for it not to apply, if there are any.
    pub fn steps_needed(&self) -> Option<u64> {
        self.steps
    }

    /// What kind of doubt it is.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// Whether it says that the input may have been misread, which can also lie behind an error.
    pub(crate) fn suggests_misreading(&self) -> bool {
        use WarningKind::{CensoredPatience, HeavyTail, RarePhase, SerialCorrelation, Trend};
        !matches!(self.kind, CensoredPatience | HeavyTail | RarePhase | SerialCorrelation | Trend)
    }

    /// A stable name for the kind, for programs to match on.
    pub fn code(&self) -> &'static str {
        match self.kind {
            WarningKind::HeavyTail => "heavy-tail",
            WarningKind::RarePhase => "rare-phase",
            WarningKind::Trend => "trend",
            WarningKind::SerialCorrelation => "serial-correlation",
            WarningKind::TotalsRow => "totals-row",
            WarningKind::LongGap => "long-gap",
            WarningKind::TimeUnit => "time-unit",
            WarningKind::UnmatchedValue => "unmatched-value",
            WarningKind::PoissonTimes => "poisson-times",
            WarningKind::RowOrder => "row-order",
            WarningKind::UnusedDates => "unused-dates",
            WarningKind::ZeroFormulas => "zero-formulas",
            WarningKind::UnpairedRows => "unpaired-rows",
            WarningKind::IntervalCounts => "interval-counts",
            WarningKind::CensoredPatience => "censored-patience",
            WarningKind::EndsBeforeStart => "ends-before-start",
        }
    }
}

#[doc(hidden)]
impl Warning {
    pub fn new(kind: WarningKind, message: String) -> Self {
        Self { kind, message, measure: None, steps: None }
    }

    pub fn about(self, measure: &str) -> Self {
        Self { measure: Some(measure.to_owned()), ..self }
    }

    pub fn below(self, steps: u64) -> Self {
        Self { steps: Some(steps), ..self }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
