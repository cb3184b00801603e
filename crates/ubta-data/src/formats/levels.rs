//! A header in several rows, as pandas writes one for the prices that yfinance downloads:
//!
//! ```text
//! Price,Close,Close,Volume,Volume
//! Ticker,AAA,BBB,AAA,BBB
//! Date,,,,
//! ```

use super::grid::Grid;
use crate::Error;
use crate::cells::time;
use crate::text::fold;

/// The rows of names above the one that names the dates.
const LEVELS: usize = 2;

/// Joins such a header into one row. A column goes by the levels that tell it from the others, as `Close AAA`
/// does, or `Close` where there is one ticker.
pub(crate) fn join(grid: Grid) -> Result<Grid, Error> {
    let corner = |index| fold(grid.row(index).cell(0).text);
    let is_level =
        |index| ["", "price", "ticker", "attributes", "symbols"].contains(&&*corner(index));
    let fits = grid.len() > LEVELS + 1
        && (0..LEVELS).all(is_level)
        && grid.row(LEVELS).width() == 1
        && ["date", "datetime"].contains(&&*corner(LEVELS))
        && time::is_dated(grid.row(LEVELS + 1).cell(0).text);
    if !fits {
        return Ok(grid);
    }
    let width = grid.row(0).width().max(grid.row(1).width());
    // A workbook merges the cells of a name that repeats.
    let [upper, lower] = [0, 1].map(|index| {
        let filled = grid.row(index).span(1..width).scan("", |last, cell| {
            *last = if cell.text.is_empty() { last } else { cell.text };
            Some(*last)
        });
        Vec::from_iter(filled)
    });
    let (kinds, tickers) = if corner(0) == "ticker" { (lower, upper) } else { (upper, lower) };
    let one_ticker = tickers.iter().all(|ticker| *ticker == tickers[0]);
    let name = |(kind, ticker): (&&str, &&str)| {
        if one_ticker { kind.to_string() } else { format!("{kind} {ticker}") }
    };
    let mut names = vec![grid.row(LEVELS).cell(0).text.to_owned()];
    names.extend(kinds.iter().zip(&tickers).map(name));
    grid.with_header(LEVELS, &names)
}
