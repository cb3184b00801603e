//! Rows that sum up the data, and are no part of them.

use crate::formats::grid::{Row, Rows};
use crate::formats::packed::Packed;
use crate::text::fold;
use crate::wording::{figure, quoted};
use crate::{DecimalMark, Warning, WarningKind};

/// How many rows at the end of a table are searched for figures that sum it up.
const LAST_ROWS: usize = 8;
/// With fewer values above it, a value may well be their sum by chance.
const FEWEST_TERMS: usize = 4;

/// Whether the label, without any unit in brackets, is among `labels`.
fn is_among(labels: &str, label: &str) -> bool {
    let label = fold(label.split(['(', '[', ':']).next().unwrap_or_default());
    labels.split(' ').any(|known| known == label)
}

pub(crate) fn is_label(label: &str) -> bool {
    const LABELS: &str = "total totals grandtotal sum mean average avg median count stddev stdev \
        standarddeviation variance minimum maximum summe gesamt mittelwert totale totaal somme \
        moyenne suma 合計 合计 итого";
    is_among(LABELS, label)
}

/// Labels that could also be a person's name or a code.
fn is_short_label(label: &str) -> bool {
    is_among("min max sd std var n mode range", label)
}

fn label(row: Row<'_>) -> (usize, &str) {
    row.cells().next().map_or((0, ""), |(column, cell)| (column, cell.text))
}

/// Whether no row of `others` has this row's label, as it would if that were a category.
fn stands_alone<'a>(row: Row<'_>, mut others: impl Iterator<Item = Row<'a>>) -> bool {
    let (column, text) = label(row);
    !others.any(|other| other.cell(column).text.eq_ignore_ascii_case(text))
}

/// Takes the summaries off the end of `rows`, and says what each was.
pub(crate) fn take(rows: &mut Rows<'_>) -> Vec<String> {
    let first = rows.len().saturating_sub(4 * LAST_ROWS + 2);
    let mut last = Vec::from_iter((first..).map_while(|at| rows.get(at)));
    let is_summary = |&at: &usize| {
        let (_, text) = label(last[at]);
        (is_label(text) || is_short_label(text))
            && stands_alone(last[at], rows.iter().take(first + at))
    };
    let labelled = (0..last.len()).rev().take(4 * LAST_ROWS).take_while(is_summary).count();
    let block = &last[last.len() - labelled..];
    let is = |at: usize, name| block.get(at).is_some_and(|&row| is_among(name, label(row).1));
    let opens = |&at: &usize| {
        let extremes = (is(at, "min") && is(at + 1, "max")) || (is(at, "max") && is(at + 1, "min"));
        extremes || is_label(label(block[at]).1)
    };
    let skipped = (0..labelled).find(opens).map_or(0, |first| labelled - first);
    let remark = |row: Row<'_>| {
        format!("row {} skipped as a summary ({})", row.number(), quoted(label(row).1))
    };
    let mut remarks: Vec<_> = last.drain(last.len() - skipped..).map(remark).collect();
    let mut kept = first + last.len();
    if let [.., a, b] = last[..]
        && are_sum_and_mean(rows.iter().take(kept - 2), kept - 2, [a, b])
    {
        let (a, b) = (a.number(), b.number());
        remarks.insert(0, format!("rows {a} and {b} skipped as the sum and the average"));
        kept -= 2;
    }
    if let Some(end) = rows.get(kept) {
        *rows = rows.filter(|row| row.index() < end.index());
    }
    remarks
}

/// Whether some column of the `last` rows has the sum and the mean of the `count` rows `above`, in either order.
fn are_sum_and_mean<'a>(
    above: impl Iterator<Item = Row<'a>> + Clone,
    count: usize,
    last: [Row<'_>; 2],
) -> bool {
    let fits = |column, mark| {
        let value = |row: &Row<'_>| row.cell(column).number()?.value(Some(mark));
        let (a, b) = (value(&last[0])?, value(&last[1])?);
        let (sum, mean) = if a > b { (a, b) } else { (b, a) };
        // The mean is usually shown rounded. This test is first because it needs no other row.
        ((sum / count as f64 - mean).abs() < 0.02 * mean).then_some(())?;
        let terms: Vec<_> = above.clone().map(|row| value(&row)).collect::<Option<_>>()?;
        // Only among positive values is the sum too large to be an observation.
        Some(terms.iter().all(|&term| term >= 0.0) && is_sum(sum, &terms))
    };
    let marks = [DecimalMark::Point, DecimalMark::Comma];
    last[0].cells().any(|(column, _)| marks.iter().any(|&mark| fits(column, mark) == Some(true)))
}

fn is_sum(value: f64, terms: &[f64]) -> bool {
    let count = terms.iter().filter(|&&term| term != 0.0).count();
    // A spreadsheet adds the unrounded values. Many positive ones dwarf any observation, which leaves
    // room to allow for that.
    let dwarfs = count >= 3 * FEWEST_TERMS && terms.iter().all(|&term| term >= 0.0);
    let tolerance = if dwarfs { 1e-3 } else { 1e-6 };
    count >= FEWEST_TERMS && (terms.iter().sum::<f64>() - value).abs() < tolerance * value.abs()
}

/// A warning if one of the last values is the sum of those above the last few.
pub(crate) fn unlabelled(values: &[f64], rows: &Packed, title: &str) -> Option<Warning> {
    // In a short file, any more than the last two would often match by chance.
    let searched = (values.len() / FEWEST_TERMS).clamp(2, LAST_ROWS);
    let at = (values.len().saturating_sub(searched)..values.len()).find_map(|end| {
        let sum: f64 = values[..end].iter().sum();
        let is_near = |&at: &usize| (values[at] - sum).abs() <= 0.01 * sum.abs();
        (end..values.len()).filter(is_near).find(|&at| is_sum(values[at], &values[..end]))
    })?;
    let message = format!(
        "{title}: {} in row {} is the sum of the values above it, and was read as one more \
         observation. Remove the row if it is a total, with any other summaries beside it",
        figure(values[at]),
        rows.get(at)?
    );
    Some(Warning::new(WarningKind::TotalsRow, message))
}

/// A warning if any of `rows` is labelled as a total, or one of the last as `Average time` or the like.
/// Either may also be a category.
pub(crate) fn labelled(rows: &Rows<'_>, title: &str) -> Option<Warning> {
    let is_total =
        |word: &str| ["total", "subtotal", "sum"].iter().any(|t| t.eq_ignore_ascii_case(word));
    let is_suspect = |&(at, row): &(usize, Row<'_>)| {
        let words = || label(row).1.split([' ', ':']);
        words().any(is_total)
            || (at + LAST_ROWS >= rows.len()
                && (is_label(label(row).1) || words().any(is_label))
                && stands_alone(row, rows.iter().filter(|other| other.index() != row.index())))
    };
    let (_, row) = rows.iter().enumerate().find(is_suspect)?;
    let message = format!(
        "{title}, row {} is labelled {}, and was read as an observation. Remove it if it sums up others",
        row.number(),
        quoted(label(row).1)
    );
    Some(Warning::new(WarningKind::TotalsRow, message))
}
