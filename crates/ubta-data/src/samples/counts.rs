//! Signs that a column holds the number who came in each interval, as a forecast does.

use crate::cells::time::{self, MINUTE, SECOND};
use crate::formats::grid::Rows;
use crate::tables::table::Table;
use crate::text::fold;
use crate::{Observations, limits};

/// Fewer rows may be evenly spaced by chance.
const FEWEST: usize = 4;

/// Why whole numbers look like counts.
#[derive(Clone, Debug, PartialEq)]
pub struct Counts {
    /// A clause, such as "its name says so".
    pub sign: String,
    /// The length of an interval, if the file shows it.
    pub seconds: Option<f64>,
}

/// They are counts if another column holds evenly spaced times, or else if their name says so.
pub(super) fn find(
    table: &Table,
    rows: &Rows<'_>,
    column: usize,
    found: &Observations,
) -> Option<Counts> {
    const COUNTS: &str = "calls count offered volume customers patients requests visits";
    const TIMES: &str = "time gap inter between sec min";
    if found.unit.is_some() || found.values.iter().any(|own| own.fract() != 0.0) {
        return None;
    }
    let others = rows.get(0)?.cells().map(|own| own.0).filter(|&own| own != column);
    if let Some((other, step)) = others.into_iter().find_map(|own| Some((own, step(rows, own)?))) {
        let sign = format!("the times in column {} are evenly spaced", table.column_title(other));
        return Some(Counts { sign, seconds: Some((step / SECOND) as f64) });
    }
    let has = |column, words: &str| {
        let name = table.column_name(column).map(fold).unwrap_or_default();
        words.split(' ').any(|word| name.contains(word))
    };
    // A column called `arrivals` is as likely to hold gaps, unless another names periods.
    let has_periods =
        rows.get(0)?.cells().any(|(other, _)| has(other, "hour interval period slot"));
    ((has(column, COUNTS) || (has(column, "arrivals") && has_periods)) && !has(column, TIMES))
        .then(|| Counts { sign: "its name says so".to_owned(), seconds: None })
}

/// The step of a minute or more by which most of a column's first times rise. A cell may be a range, as `7:00-7:30` is.
fn step(rows: &Rows<'_>, column: usize) -> Option<i128> {
    let start = |text: &str| {
        let first = || time::any_moment(text.split(['-', '–', ' ']).next()?);
        Some(time::any_moment(text).or_else(first)?.nanos)
    };
    let cells = rows.iter().take(limits::HEADER_ROWS).map(|row| start(row.cell(column).text));
    let times = cells.collect::<Option<Vec<_>>>()?;
    let mut steps = Vec::from_iter(times.array_windows().map(|[a, b]| (b - a).abs()));
    steps.sort_unstable();
    let usual = *steps.get(steps.len() / 2)?;
    let even = steps.iter().filter(|&&own| own == usual).count();
    (usual >= MINUTE && even + 1 >= FEWEST && 4 * even >= 3 * steps.len()).then_some(usual)
}
