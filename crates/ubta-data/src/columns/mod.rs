//! A table's columns as numbers, durations or times, each read in one way throughout, and conditions on them.

pub(crate) mod categories;
pub(crate) mod clock;
pub(crate) mod condition;
pub(crate) mod dates;
pub(crate) mod durations;
pub(crate) mod epoch;
pub(crate) mod moments;
pub(crate) mod numbers;
