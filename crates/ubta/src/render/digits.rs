//! Counts, shares and intervals in words.

use ubta_core::digits::{Rounded, exponent, rounded, rounded_within, shifted};
pub use ubta_core::digits::{shortest, significant};

use crate::figure::Figure;

/// A fraction as a percentage.
pub fn percent(fraction: f64) -> String {
    format!("{}%", shortest(shifted(fraction, 2)))
}

/// A count in full, such as 12,800.
pub fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// A count to three digits, such as 12.3 million.
pub fn about(count: u64) -> String {
    let first = exponent(count as f64, 3);
    let (power, word) = match first {
        ..6 => return grouped(count),
        6..9 => (6, "million"),
        9..12 => (9, "billion"),
        _ => (12, "trillion"),
    };
    format!("{} {word}", significant(shifted(count as f64, -power), 3))
}

/// A count with its noun, such as `1 run` or `1,000 runs`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// What a number is multiplied by to show it as this figure is shown, and the sign that follows it.
fn unit(figure: &Figure) -> (f64, &'static str) {
    if figure.in_percent { (100.0, "%") } else { (1.0, "") }
}

/// A number to so many digits, in a figure's unit.
pub fn like(figure: &Figure, value: f64, digits: usize) -> String {
    let (times, sign) = unit(figure);
    significant(times * value, digits) + sign
}

/// The estimate, and its interval.
pub fn cells(figure: &Figure) -> [String; 2] {
    let (times, sign) = unit(figure);
    let clip = |end: f64| times * figure.clipped(end / times);
    match rounded_within(times * figure.value, figure.half_width.map(|own| times * own), clip) {
        Rounded { value, interval: Some([half, low, high]) } => {
            [format!("{value}{sign} ± {half}{sign}"), format!("{low}{sign} to {high}{sign}")]
        }
        Rounded { value, .. } if figure.std_error == Some(0.0) => {
            [value + sign, "exact".to_owned()]
        }
        Rounded { value, .. } => [value + sign, "none".to_owned()],
    }
}

/// The interval with input uncertainty around a figure, to the second digit of its shorter side.
pub fn second_interval(figure: &Figure, ends: Option<(f64, f64)>) -> String {
    let Some((low, high)) = ends else { return String::new() };
    let sides = [figure.value - low, high - figure.value].into_iter();
    let side = sides.filter(|side| side.is_normal()).reduce(f64::min);
    let (times, sign) = unit(figure);
    let show = |end: f64| {
        let side = side.map(|side| times * side.max((end - figure.value).abs() / 10.0));
        rounded(times * end, side).value + sign
    };
    let [low, high] = [(low, "-∞"), (high, "∞")]
        .map(|(end, open)| if end.is_finite() { show(end) } else { open.to_owned() });
    format!("{low} to {high}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_read_at_a_glance() {
        assert_eq!([999, 12_034].map(about), ["999", "12,034"]);
        assert_eq!([12_345_678, 999_999_999].map(about), ["12.3 million", "1 billion"]);
        assert_eq!([0.95, 0.999, 0.07].map(percent), ["95%", "99.9%", "7%"]);
    }
}
