//! Signs that values are not the independent draws that resampling takes them for.

use crate::{
    Warning, WarningKind,
    grid::Row,
    time::{DAY, HOUR, is_time},
    wording::{figure, quoted},
};

/// Standard errors at which a correlation is reported: a false alarm in about 400 files.
const THRESHOLD: f64 = 3.0;
/// A weaker correlation changes little, however many rows prove it.
const NEGLIGIBLE: f64 = 0.05;
/// With fewer values the normal approximation fails.
const FEWEST: usize = 12;

/// Warnings of a trend and of serial correlation. Both use ranks, which heavy tails leave alone.
pub(crate) fn dependence(values: &[f64], title: &str) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let n = values.len() as f64;
    let mut ranks = centred_ranks(values);
    let squares = |x: &[f64]| x.iter().map(|x| x * x).sum::<f64>();
    let total = squares(&ranks);
    if values.len() < FEWEST || total == 0.0 {
        return warnings;
    }
    let position = |i: usize| i as f64 - (n - 1.0) / 2.0;
    let spread = n * (n * n - 1.0) / 12.0;
    let product: f64 = ranks.iter().enumerate().map(|(i, r)| r * position(i)).sum();
    let trend = product / (total * spread).sqrt();
    for (i, rank) in ranks.iter_mut().enumerate() {
        *rank -= position(i) * product / spread;
    }
    let lagged: f64 = ranks.array_windows().map(|[a, b]| a * b).sum();
    let residual = squares(&ranks);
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
             the worst period. Model one period at a time with `where`",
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

/// Ranks less their mean. Equal values share a rank.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let mut sorted: Vec<_> = values.iter().copied().zip(0..).collect();
    sorted.sort_unstable_by(|a: &(f64, usize), b| a.0.total_cmp(&b.0));
    let mut ranks = vec![0.0; values.len()];
    let mut below = 0;
    for ties in sorted.chunk_by(|a, b| a.0 == b.0) {
        for &(_, at) in ties {
            ranks[at] = below as f64 + (ties.len() as f64 - values.len() as f64) / 2.0;
        }
        below += ties.len();
    }
    ranks
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// A warning if a row is alone in its period while the others are long, as a slip in `by` would leave it.
pub(crate) fn stray_period(periods: &[Vec<Row<'_>>], by: usize, title: &str) -> Option<Warning> {
    let (alone, others): (Vec<_>, Vec<_>) = periods.iter().partition(|rows| rows.len() == 1);
    let row = alone.first()?[0];
    let usual = others.iter().map(|rows| rows.len()).sum::<usize>().checked_div(others.len())?;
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
pub(crate) fn long_gap(gaps: &[f64], row: impl Fn(usize) -> u32, title: &str) -> Option<Warning> {
    let (at, &longest) = gaps.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
    // Leaving out the longest tenth keeps many nights from hiding one another.
    let mut sorted = gaps.to_vec();
    let (_, &mut usual, _) = sorted.select_nth_unstable_by(gaps.len() * 9 / 10, f64::total_cmp);
    (usual > 0.0 && longest > 20.0 * usual).then(|| {
        let message = format!(
            "{title}: the gap before row {} is {}, while nine in ten are at most {}. If that is a \
             night or a break in the record, it makes arrivals seem rarer than they are. Name the \
             column that tells the periods apart, as in by='date'",
            row(at),
            figure(longest),
            figure(usual)
        );
        Warning::new(WarningKind::LongGap, message)
    })
}

/// A warning if numbers used as times, with such `lengths` between, are probably not in seconds.
pub(crate) fn time_unit(times: &[f64], lengths: &[f64], title: &str) -> Option<Warning> {
    let time = *times.first()?;
    // The ranges run from about 1980 to 2060.
    let unit = if (29_000.0..59_000.0).contains(&time) && mean(lengths) < 0.5 {
        "a spreadsheet's count of days"
    } else if (3e11..3e12).contains(&time) {
        "milliseconds since 1970"
    } else if (19_800_101.0..20_600_101.0).contains(&time) && is_time(&format!("{time}")) {
        "dates without separators"
    } else if [1.0, 100.0].iter().any(|&scale| are_clock_readings(times, scale)) {
        "clock times without a colon"
    } else {
        return None;
    };
    let message = format!(
        "{title}: times such as {time} look like {unit}, but were subtracted as plain numbers. \
         Save the column as dates and times to get seconds"
    );
    Some(Warning::new(WarningKind::TimeUnit, message))
}

/// Whether these times `scale` all read as HHMM or HHMMSS, across more than one hour or minute. Other
/// numbers would have their last two digits at 60 or more two times in five.
fn are_clock_readings(times: &[f64], scale: f64) -> bool {
    let digits = |time: f64| (time * scale).round();
    let reads = |&time: &f64| {
        let whole = (time * scale - digits(time)).abs() < 1e-6;
        whole && (0.0..240_000.0).contains(&digits(time)) && digits(time) % 100.0 < 60.0
    };
    let hundreds = |time: f64| (digits(time) / 100.0).floor();
    times.len() >= FEWEST
        && times.iter().all(reads)
        && times.iter().any(|&time| digits(time) % 5.0 != 0.0)
        && times.iter().any(|&time| hundreds(time) != hundreds(times[0]))
}

/// A warning if durations, in nanoseconds, look like the times of day in a log.
pub(crate) fn times_of_day(nanos: &[i128], title: &str) -> Option<Warning> {
    let falls = nanos.array_windows().filter(|[a, b]| b < a).count();
    let within_a_day = nanos.iter().all(|&n| n < DAY) && nanos.iter().any(|&n| n > HOUR);
    (nanos.len() >= FEWEST && within_a_day && 5 * falls < nanos.len() && nanos[0] != nanos[nanos.len() - 1]).then(|| {
        let message = format!(
            "{title} looks like times of day, but was read as durations. For the time from one row to \
             the next use `gaps`, and for the time between two columns `start` and `end`"
        );
        Warning::new(WarningKind::TimeUnit, message)
    })
}
