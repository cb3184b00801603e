//! A condition on rows, as an option of a fit.

use ubta_data::Filter;

use crate::error::{Error, Result, Spelling};

/// The condition that the `option` was given, if any.
pub fn parse<'a>(
    text: Option<&'a str>,
    option: &str,
    spelling: Spelling,
) -> Result<Option<Filter<'a>>> {
    text.map(ubta_modelfile::parse_condition).transpose().map_err(|cause| Error {
        code: "usage",
        ..Error::from(cause).about(&spelling.option(option))
    })
}
