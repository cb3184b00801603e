//! Signs that values were misread, or are not the independent draws that resampling takes them for.

use super::periods::Periods;
use crate::cells::RECALCULATE;
use crate::cells::time::{DAY, HOUR, is_time};
use crate::file::Caller;
use crate::formats::packed::Packed;
use crate::tables::table::Table;
use crate::wording::{figure, quoted};
use crate::{DataFile, Warning, WarningKind};

/// Standard errors at which a correlation is reported: a false alarm in about 400 files.
const THRESHOLD: f64 = 3.0;
/// A weaker correlation changes little, however many rows prove it.
const NEGLIGIBLE: f64 = 0.05;
/// With fewer values the normal approximation fails.
const FEWEST: usize = 12;

/// Warnings of a trend and of serial correlation. Both use ranks, which heavy tails leave alone. `how` follows
/// the advice to model one period.
pub(crate) fn dependence(values: &[f64], title: &str, how: &str) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let n = values.len() as f64;
    let ranks = centred_ranks(values);
    if values.len() < FEWEST || ranks.len() == 1 {
        return warnings;
    }
    let points = values.iter().enumerate().map(|(i, value)| {
        (i as f64 - (n - 1.0) / 2.0, ranks[ranks.partition_point(|own| own.0 < *value)].1)
    });
    let (total, product) = points.clone().fold((0.0, 0.0), |(total, product), (position, rank)| {
        (total + rank * rank, product + rank * position)
    });
    let spread = n * (n * n - 1.0) / 12.0;
    let trend = product / (total * spread).sqrt();
    let (mut lagged, mut residual, mut last) = (0.0, 0.0, 0.0);
    for rest in points.map(|(position, rank)| rank - position * product / spread) {
        (lagged, residual, last) = (lagged + last * rest, residual + rest * rest, rest);
    }
    let serial = if residual > 1e-9 * total { lagged / residual } else { 0.0 };

    // Correlated values wander, so they count for fewer in the test of a trend.
    let memory = serial.clamp(0.0, 0.9);
    let effective = (n - 1.0) * (1.0 - memory) / (1.0 + memory);
    let limit = |n: f64| (THRESHOLD / n.sqrt()).max(NEGLIGIBLE);
    if trend.abs() > limit(effective) {
        let (early, late) = values.split_at(values.len() / 2);
        let message = format!(
            "{title} {} along the file: the first half averages {} and the second {} (rank \
             correlation {trend:.3}, against {:.3} by chance). Resampling mixes them, which hides \
             the worst period. Model one period at a time{how}",
            if trend > 0.0 { "rises" } else { "falls" },
            figure(mean(early)),
            figure(mean(late)),
            limit(effective),
        );
        warnings.push(Warning::new(WarningKind::Trend, message));
    }
    if serial.abs() > limit(n) {
        let message = format!(
            "{title} is serially correlated: neighbouring values have rank correlation \
             {serial:.3}, against {:.3} by chance. Resampling draws them independently, so the \
             real system has {} runs of high values than the model",
            limit(n),
            if serial > 0.0 { "longer" } else { "shorter" },
        );
        warnings.push(Warning::new(WarningKind::SerialCorrelation, message));
    }
    warnings
}

/// Each distinct value in rising order, with its rank less the mean rank. Equal values share a rank.
fn centred_ranks(values: &[f64]) -> Vec<(f64, f64)> {
    // A file of short lines has many values and few distinct ones, so they are counted a part at a time.
    const PART: usize = 1 << 16;
    let mut counts = Vec::new();
    for part in values.chunks(PART) {
        let mut sorted = part.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        counts.extend(sorted.chunk_by(|a, b| a == b).map(|ties| (ties[0], ties.len() as f64)));
    }
    counts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    counts.dedup_by(|next, kept| {
        kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
        next.0 == kept.0
    });
    let mut below = 0.0;
    for (_, slot) in &mut counts {
        (*slot, below) = (below + (*slot - values.len() as f64) / 2.0, below + *slot);
    }
    counts
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// A warning if a row is alone in its period while the others are long, as a slip in `by` would leave it.
pub(crate) fn stray_period(periods: &Periods<'_>, by: usize, title: &str) -> Option<Warning> {
    let (row, lone) = (periods.first_lone_row()?, periods.lone());
    let usual = (periods.rows.len() - lone).checked_div(periods.sizes.len() - lone)?;
    (usual >= FEWEST).then(|| {
        let message = format!(
            "{title}: row {} is alone in the period {}, so it gives no gap, while others have about \
             {usual} rows. Correct the cell if the row belongs to another period",
            row.number(),
            quoted(row.cell(by).text)
        );
        Warning::new(WarningKind::UnmatchedValue, message)
    })
}

/// A warning if one gap dwarfs the rest. Of a billion exponential gaps, the longest is about 21 means.
pub(crate) fn long_gap(
    gaps: &[f64],
    rows: &Packed,
    title: &str,
    has_periods: bool,
) -> Option<Warning> {
    let (at, &longest) = gaps.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
    // Leaving out the longest tenth keeps many nights from hiding one another.
    let mut sorted = gaps.to_vec();
    let (_, &mut usual, _) = sorted.select_nth_unstable_by(gaps.len() * 9 / 10, f64::total_cmp);
    let row = rows.get(at)?;
    let advice = match has_periods {
        true => "Give `by` a column that tells the two sides of it apart",
        false => "Name the column that tells the periods apart, as in by='date', or give `max_gap`",
    };
    (usual > 0.0 && longest > 20.0 * usual).then(|| {
        let message = format!(
            "{title}: the gap before row {row} is {}, while nine in ten are at most {}. If that is a \
             night or a break in the record, it makes arrivals seem rarer than they are. {advice}",
            figure(longest),
            figure(usual)
        );
        Warning::new(WarningKind::LongGap, message)
    })
}

/// A warning if every formula in a column is worth 0. A spreadsheet may save such zeros again unchanged.
pub(crate) fn zero_formulas(table: &Table, column: usize) -> Option<Warning> {
    let formulas = table.zero_formulas.count(column);
    (formulas > 1).then(|| {
        let message = format!(
            "{}: all {formulas} formulas are worth 0, as those are that were never computed. If that is wrong, \
             {RECALCULATE}",
            table.full_title(column)
        );
        Warning::new(WarningKind::ZeroFormulas, message)
    })
}

/// A warning if numbers used as times, which are about `length` apart, are probably not in seconds.
pub(crate) fn time_unit<'a>(
    times: impl Iterator<Item = &'a f64> + Clone,
    length: f64,
    title: &str,
    file: &DataFile,
) -> Option<Warning> {
    const EDIT: &str = "save the column as dates and times";
    let (save, give) = (EDIT.to_owned(), |name, value| file.settle(name, &[value], EDIT));
    let time = *times.clone().next()?;
    // The ranges run from about 1980 to 2060.
    let (unit, advice) = if (29_000.0..59_000.0).contains(&time) && length < 0.5 {
        ("a spreadsheet's count of days", give("unit", "seconds"))
    } else if (3e11..3e12).contains(&time) {
        ("milliseconds since 1970", give("unit", "seconds"))
    } else if [time, time / 1e4, time / 1e6].into_iter().any(is_compact_date) {
        ("dates without separators", save)
    } else if are_clock_readings(times.clone(), 1.0) {
        let has_seconds = times.clone().any(|&time| time >= 2400.0);
        ("clock times without a colon", give("clock", if has_seconds { "hhmmss" } else { "hhmm" }))
    } else if times.clone().all(|&time| time < 48.0) && are_clock_readings(times.clone(), 100.0) {
        ("hours and minutes", give("clock", "hh.mm"))
    } else if are_clock_readings(times, 100.0) {
        ("clock times without a colon", save)
    } else {
        return None;
    };
    let message = format!(
        "{title}: times such as {time} look like {unit}, but were subtracted as plain numbers. If so, {advice}"
    );
    Some(Warning::new(WarningKind::TimeUnit, message))
}

/// Whether a number's whole part is like 20240301.
fn is_compact_date(number: f64) -> bool {
    (19_800_101.0..20_600_101.0).contains(&number) && is_time(&format!("{}", number.floor()))
}

/// Whether these times, multiplied by `scale`, all read as HHMM or HHMMSS, across more than one hour or minute. Other
/// numbers would have their last two digits at 60 or more two times in five, unless they take few values.
fn are_clock_readings<'a>(times: impl Iterator<Item = &'a f64>, scale: f64) -> bool {
    const FEWEST_ENDINGS: u32 = 4;
    let (mut count, mut endings, mut hundreds) = (0, 0u64, [f64::MAX, f64::MIN]);
    for time in times {
        let digits = (time * scale).round();
        let whole = (time * scale - digits).abs() < 1e-6;
        if !(whole && (0.0..240_000.0).contains(&digits) && digits % 100.0 < 60.0) {
            return false;
        }
        let hundred = (digits / 100.0).floor();
        (count, endings) = (count + 1, endings | 1 << (digits % 100.0) as u32);
        hundreds = [hundreds[0].min(hundred), hundreds[1].max(hundred)];
    }
    count >= FEWEST && endings.count_ones() >= FEWEST_ENDINGS && hundreds[0] < hundreds[1]
}

/// A warning if durations, in nanoseconds, look like the times of day in a log.
pub(crate) fn times_of_day(nanos: &[f64], title: &str, file: &DataFile) -> Option<Warning> {
    let falls = nanos.array_windows().filter(|[a, b]| b < a).count();
    let within_a_day =
        nanos.iter().all(|&n| n < DAY as f64) && nanos.iter().any(|&n| n > HOUR as f64);
    (nanos.len() >= FEWEST && within_a_day && 5 * falls < nanos.len() && nanos[0] != nanos[nanos.len() - 1]).then(|| {
        let mut message = format!("{title} looks like times of day, but was read as durations");
        if file.caller == Caller::Model {
            message += ". For the time from one row to the next use `gaps`, and for the time between two columns \
                `start` and `end`";
        }
        Warning::new(WarningKind::TimeUnit, message)
    })
}
