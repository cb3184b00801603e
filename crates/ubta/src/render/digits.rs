//! Counts and shares in words.

use ubta_core::digits::{exponent, shifted};
pub use ubta_core::digits::{shortest, significant};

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
