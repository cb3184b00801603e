//! Why a model cannot be built.

use std::fmt;

use ubta_core::brief;

/// A result whose error is this crate's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a model cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    #[error("{name} must be {expected}, but it is {value}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter, by its name in a model file.
        name: &'static str,
        /// What it was.
        value: String,
        /// What it has to be.
        expected: String,
    },

    /// Work arrives at least as fast as the servers can do it.
    #[error(
        "the load is {}, and must be below 1: the queue grows without end, so it has no long-run \
         mean. It would be stable with {stable_servers} servers",
        rounded(*load)
    )]
    #[non_exhaustive]
    Overloaded {
        /// The mean service time, over the servers times the mean gap.
        load: f64,
        /// The fewest servers that bring the load below 1.
        stable_servers: u64,
    },

    /// A station of a network gets work at least as fast as its servers can do it.
    #[error(
        "the load of `{station}` is {}, and must be below 1: its queue grows without end, so the network has \
         no long-run mean. It would need {stable_servers} servers",
        rounded(*load)
    )]
    #[non_exhaustive]
    OverloadedStation {
        /// Its name.
        station: String,
        /// The work that would reach each of its servers in a unit of time.
        load: f64,
        /// The fewest servers that bring the load below 1.
        stable_servers: u64,
    },

    /// A cycle of a schedule brings more work than the servers have time for.
    #[error("{}: the queue grows from cycle to cycle, so it has no long-run mean", overload(station.as_deref(), *work, *server_time))]
    #[non_exhaustive]
    OverloadedCycle {
        /// Its name, if there are several.
        station: Option<String>,
        /// The sum of the service times that a cycle expects.
        work: f64,
        /// The sum of the times that its servers are on duty.
        server_time: f64,
    },

    /// A schedule has too many intervals or arrivals.
    #[error("the schedule has {} {what}; the limit is {limit}", rounded(*count))]
    #[non_exhaustive]
    ScheduleTooLarge {
        /// What it has too many of.
        what: String,
        /// How many.
        count: f64,
        /// The most that it may have.
        limit: usize,
    },

    /// A network names a station that it does not have.
    #[error("unknown station `{}`", name.escape_debug())]
    #[non_exhaustive]
    UnknownStation {
        /// The name.
        name: String,
        /// The keys that lead to where it is used, in a model file's `[network]`.
        keys: Vec<String>,
    },

    /// A network has too many stations, classes or visits.
    #[error("the network has {} {what}; the limit is {limit}", rounded(*count))]
    #[non_exhaustive]
    NetworkTooLarge {
        /// What it has too many of.
        what: String,
        /// How many.
        count: f64,
        /// The most that it may have.
        limit: usize,
    },

    /// Some other part of a network is at fault, such as routes that sum to more than 1.
    #[error("{message}")]
    #[non_exhaustive]
    Network {
        /// The keys that lead to that part, in a model file's `[network]`.
        keys: Vec<String>,
        /// What is wrong.
        message: String,
    },

    /// A GARCH process has no finite long-run variance.
    #[error("alpha + beta is {}, and must be below 1 for the variance to have a long-run mean", rounded(*sum))]
    #[non_exhaustive]
    Persistent {
        /// α + β.
        sum: f64,
    },

    /// A covariance matrix is not square.
    #[error("the covariance is not square: it has {rows} rows and {columns} columns")]
    #[non_exhaustive]
    NotSquare {
        /// How many rows it has.
        rows: usize,
        /// How many columns it has.
        columns: usize,
    },

    /// A covariance matrix is not symmetric.
    #[error(
        "the covariance is not symmetric: row {row}, column {column} is {}, \
         but row {column}, column {row} is {}",
        brief(value),
        brief(mirror)
    )]
    #[non_exhaustive]
    NotSymmetric {
        /// The row, from 1.
        row: usize,
        /// The column, from 1.
        column: usize,
        /// The entry there.
        value: f64,
        /// The entry across the diagonal.
        mirror: f64,
    },

    /// A covariance matrix is not positive definite.
    #[error("the covariance is not positive definite: {quantity} is {}", rounded(*value))]
    #[non_exhaustive]
    NotPositiveDefinite {
        /// What should have been positive.
        quantity: String,
        /// What it was.
        value: f64,
    },
}

impl Error {
    /// Whether each parameter is valid, and only together they give a model with no long-run mean.
    pub fn is_unstable(&self) -> bool {
        matches!(
            self,
            Self::Overloaded { .. }
                | Self::OverloadedStation { .. }
                | Self::OverloadedCycle { .. }
                | Self::Persistent { .. }
        )
    }
}

/// The two figures of a cycle's load, in words.
pub(crate) fn overload(station: Option<&str>, work: f64, server_time: f64) -> String {
    let at = station.map(|name| format!(" at `{name}`")).unwrap_or_default();
    format!(
        "a cycle brings {} of work{at}, and has {} of server time",
        rounded(work),
        rounded(server_time)
    )
}

/// A computed number, without the noise in its last digits.
pub(crate) fn rounded(value: f64) -> String {
    brief(format!("{value:.5e}").parse().unwrap_or(value))
}

/// An [`Error::Parameter`] unless `holds`. Write the condition so that NaN fails it.
pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: impl fmt::Display,
    expected: impl fmt::Display,
) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::Parameter { name, value: brief(value), expected: expected.to_string() })
}

pub(crate) fn finite(name: &'static str, value: f64) -> Result<()> {
    require(value.is_finite(), name, value, "a finite number")
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<()> {
    require(value > 0.0 && value.is_finite(), name, value, "a positive, finite number")
}

pub(crate) fn non_negative(name: &'static str, value: f64) -> Result<()> {
    require(value >= 0.0 && value.is_finite(), name, value, "a finite number, 0 or more")
}
