//! Which shard of how many.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use ubta_core::{Error, Result};

/// More shards than this is taken for a typing error.
const MAX_SHARDS: usize = 1_000_000;

/// Shard I of N, with I from 1 to N. It is written and parsed as `I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Part {
    pub(crate) number: usize,
    pub(crate) count: usize,
}

impl Part {
    /// Shard `number` of `count`.
    ///
    /// # Errors
    ///
    /// Unless 1 ≤ `number` ≤ `count` ≤ 1,000,000.
    pub fn new(number: usize, count: usize) -> Result<Self> {
        let part = Self { number, count };
        let is_valid = (1..=count).contains(&number) && count <= MAX_SHARDS;
        if is_valid { Ok(part) } else { Err(refuse(part)) }
    }
}

fn refuse(part: impl fmt::Display) -> Error {
    let expected = format_args!("I/N, such as 3/7, with I from 1 to N and N at most {MAX_SHARDS}");
    Error::parameter("the shard", part, expected)
}

impl FromStr for Part {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text.split_once('/').and_then(|(number, count)| {
            Some((number.trim().parse().ok()?, count.trim().parse().ok()?))
        });
        let (number, count) = numbers.ok_or_else(|| refuse(format_args!("{text:?}")))?;
        Self::new(number, count)
    }
}

impl fmt::Display for Part {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

impl TryFrom<String> for Part {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Part> for String {
    fn from(part: Part) -> Self {
        part.to_string()
    }
}
