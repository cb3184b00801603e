//! Parsers of flags' values. Clap adds the flag and the value to their messages.

use std::time::Duration;

use ubta::{Confidence, Precision};

/// Above this a float no longer holds every whole number.
const EXACT: f64 = (1u64 << 53) as f64;

/// A whole number, such as `5000`, `10_000` or `2.5e8`.
pub fn count(text: &str) -> Result<u64, String> {
    let digits = text.trim().replace('_', "");
    digits.parse().or_else(|_| match digits.parse::<f64>() {
        Ok(value) if value.fract() == 0.0 && (0.0..=EXACT).contains(&value) => Ok(value as u64),
        Ok(value) if value > EXACT => Err("it is too large".to_owned()),
        _ => Err("it must be a whole number, 0 or more, such as 5000, 10_000 or 1e8".to_owned()),
    })
}

/// A finite number, and whether it was written as a percentage of 1.
fn number(text: &str) -> Option<(f64, bool)> {
    let percentage = text.trim().strip_suffix('%');
    let digits = percentage.unwrap_or(text).trim();
    // Moving the point in the text keeps 99.9% and 0.999 the same float.
    let value: f64 = match percentage {
        Some(_) => format!("{}e-2", digits.parse::<f64>().ok()?).parse().ok()?,
        None => digits.parse().ok()?,
    };
    value.is_finite().then_some((value, percentage.is_some()))
}

/// A positive number, such as `0.1` or `10%`.
pub fn positive(text: &str) -> Result<f64, String> {
    let value = number(text).map(|(value, _)| value).filter(|&value| value > 0.0);
    value.ok_or_else(|| "it must be a positive number, such as 0.5".to_owned())
}

pub fn precision(text: &str) -> Result<Precision, String> {
    match number(text).filter(|&(size, _)| size > 0.0) {
        Some((fraction, true)) => Ok(Precision::Relative(fraction)),
        Some((half_width, false)) => Ok(Precision::Absolute(half_width)),
        None => Err("it must be a positive share of the estimate, such as 0.5%, \
                     or a positive half-width in the measure's own units, such as 0.01"
            .to_owned()),
    }
}

pub fn confidence(text: &str) -> Result<Confidence, String> {
    let confidence = number(text).and_then(|(coverage, _)| Confidence::new(coverage).ok());
    confidence
        .ok_or_else(|| "it must be at least 1% and below 100%, such as 0.95 or 95%".to_owned())
}

/// A time such as `500ms`, `30s`, `2m` or `1.5h`. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let text = text.trim();
    let (amount, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let scale = match unit.to_lowercase().as_str() {
        "ms" => 1e-3,
        "" | "s" | "sec" | "second" | "seconds" => 1.0,
        "m" | "min" | "minute" | "minutes" => 60.0,
        "h" | "hour" | "hours" => 3600.0,
        _ => f64::NAN,
    };
    let seconds = amount.trim().parse().map_or(f64::NAN, |amount: f64| amount * scale);
    let time = Duration::try_from_secs_f64(seconds).ok().filter(|time| !time.is_zero());
    time.ok_or_else(|| "it must be a positive time, such as 500ms, 30s, 2m or 1.5h".to_owned())
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((key, value)) if !key.trim().is_empty() => {
            Ok((key.trim().to_owned(), value.trim().to_owned()))
        }
        _ => Err("it must be a key, `=` and a value, such as queue.servers=3".to_owned()),
    }
}
