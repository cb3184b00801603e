//! Numbers in print, to the digits that their uncertainty supports.

/// A figure in print. All parts are rounded at the half-width's second digit.
#[derive(Debug, PartialEq, Eq)]
pub struct Rounded {
    pub value: String,
    /// The half-width, and the ends. `None` if there is no interval, or it is a single point.
    pub interval: Option<[String; 3]>,
}

/// The power of ten of the first digit, once rounded to so many digits.
pub fn exponent(value: f64, digits: usize) -> i32 {
    let text = format!("{value:.*e}", digits - 1);
    text.rsplit('e').next().and_then(|power| power.parse().ok()).unwrap_or(0)
}

/// `value` × 10^`power`, rounded once and with no overflow on the way.
pub fn shifted(value: f64, power: i32) -> f64 {
    let text = format!("{value:e}");
    let Some((mantissa, own)) = text.split_once('e') else { return value };
    format!("{mantissa}e{}", own.parse().unwrap_or(0) + power).parse().unwrap_or(value)
}

/// `value` rounded to a multiple of 10^`last`, in the notation that suits numbers near 10^`first`.
fn at_place(value: f64, first: i32, last: i32) -> String {
    // Adding zero turns −0 into 0.
    let units = shifted(value, -last).round() + 0.0;
    if (-4..9).contains(&first) {
        format!("{:.*}", (-last).max(0) as usize, shifted(units, last))
    } else {
        format!("{:.*}e{first}", (first - last) as usize, shifted(units, last - first))
    }
}

pub fn rounded(value: f64, half_width: Option<f64>) -> Rounded {
    rounded_within(value, half_width, |end| end)
}

/// The same, with each end of the interval as `clip` leaves it.
pub fn rounded_within(value: f64, half_width: Option<f64>, clip: impl Fn(f64) -> f64) -> Rounded {
    let Some(half) = half_width.filter(|&half| half > 0.0 && half.is_finite()) else {
        let digits = if half_width.is_some() { 12 } else { 4 };
        return Rounded { value: significant(value, digits), interval: None };
    };
    let first = exponent(value.abs().max(half), 2);
    // A float has no more digits than this to give.
    let last = (exponent(half, 2) - 1).max(first - 14);
    let show = |number| at_place(number, first, last);
    let shown_half = half.max(shifted(1.0, last));
    Rounded {
        value: show(value),
        interval: Some([shown_half, clip(value - half), clip(value + half)].map(show)),
    }
}

/// `value` to at most so many digits, with no trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    shortest(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

/// The shortest text that reads back as `value`.
pub fn shortest(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else {
        format!("{value:e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn show(value: f64, half: f64) -> String {
        let Rounded { value, interval } = rounded(value, Some(half));
        interval.map_or(value.clone(), |[half, low, high]| format!("{value} {half} {low} {high}"))
    }

    #[test]
    fn a_figure_is_rounded_at_the_second_digit_of_its_half_width() {
        assert_eq!(show(7.51234, 0.07149), "7.512 0.071 7.441 7.584");
        assert_eq!(show(7.51234, 0.0999), "7.51 0.10 7.41 7.61");
        assert_eq!(show(123_456.0, 1234.0), "123500 1200 122200 124700");
        assert_eq!(show(4.0012e-5, 3.1e-7), "4.001e-5 0.031e-5 3.970e-5 4.032e-5");
        assert_eq!(show(-0.0001, 0.25), "0.00 0.25 -0.25 0.25");
        assert_eq!(show(0.1 + 0.2, 0.0), "0.3");
    }

    #[test]
    fn extremes_keep_a_half_width_above_zero() {
        assert_eq!(show(1.5e300, 2e299), "1.50e300 0.20e300 1.30e300 1.70e300");
        assert_eq!(show(3e-310, 1e-310), "3.0e-310 1.0e-310 2.0e-310 4.0e-310");
        assert!(show(2.0, 1e-30).starts_with("2.00000000000000 0.00000000000001 "));
    }
}
