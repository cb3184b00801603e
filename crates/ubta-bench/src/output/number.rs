//! Numbers as people type and read them.

/// Parses a positive count, such as `1000`, `1_000` or `1e6`.
pub fn count(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(value) if (1.0..=1e15).contains(&value) && value.fract() == 0.0 => Ok(value as u64),
        _ => Err("it must be a whole number from 1 to 1e15, such as 10000 or 1e6".to_owned()),
    }
}

/// The power of ten of a number's first digit.
fn magnitude(value: f64) -> i32 {
    if value.is_normal() { value.abs().log10().floor() as i32 } else { 0 }
}

/// A number to this many significant digits.
pub fn significant(value: f64, digits: usize) -> String {
    match magnitude(value) {
        _ if value == 0.0 => "0".to_owned(),
        power @ -3..=3 => format!("{value:.*}", (digits as i32 - 1 - power).max(0) as usize),
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// `value ± error`, with two digits of the error and the value to the same place.
pub fn with_error(value: f64, error: Option<f64>) -> String {
    let Some(error) = error.filter(|error| error.is_normal()) else {
        return significant(value, 6);
    };
    let digits = (magnitude(value) - magnitude(error) + 2).clamp(1, 15);
    format!("{} ± {}", significant(value, digits as usize), significant(error, 2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_take_the_usual_spellings() {
        assert_eq!(["1e6", "1_000"].map(count), [Ok(1_000_000), Ok(1000)]);
        assert!(["0", "-1", "1.5", "NaN", "many"].iter().all(|text| count(text).is_err()));
    }

    #[test]
    fn a_value_stops_where_its_error_does() {
        assert_eq!(with_error(7.511_737, Some(0.004_56)), "7.5117 ± 0.0046");
        assert_eq!(with_error(4.449e-7, Some(3.1e-8)), "4.45e-7 ± 3.1e-8");
    }
}
