//! Numbers as spreadsheets write them in any locale.

use crate::text::plain;

/// The character before a number's decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What a cell is worth under each decimal mark that fits it. At least one does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub point: Option<f64>,
    pub(super) comma: Option<f64>,
    pub percent: bool,
}

impl Reading {
    /// Its value under `mark`, or with no mark, the value that is not in doubt.
    pub fn value(self, mark: Option<DecimalMark>) -> Option<f64> {
        match mark {
            Some(DecimalMark::Point) => self.point,
            Some(DecimalMark::Comma) => self.comma,
            None if self.is_ambiguous() => None,
            None => self.point.or(self.comma),
        }
    }

    pub fn is_ambiguous(self) -> bool {
        matches!((self.point, self.comma), (Some(a), Some(b)) if a != b)
    }

    /// The only mark that fits it.
    pub fn evidence(self) -> Option<DecimalMark> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(DecimalMark::Point),
            (None, Some(_)) => Some(DecimalMark::Comma),
            _ => None,
        }
    }
}

/// Reads a finite number, with any sign, currency symbol or percent sign.
pub(crate) fn read(text: &str) -> Option<Reading> {
    const CURRENCIES: [char; 6] = ['$', '€', '£', '¥', '₹', ' '];
    let text = plain(text);
    // A spreadsheet marks a number kept as text with an apostrophe.
    let text = text.strip_prefix('\'').unwrap_or(&text).trim_matches(CURRENCIES);
    let bracketed = || text.strip_prefix('(')?.strip_suffix(')');
    let negated = text.strip_prefix('-').or_else(|| text.strip_suffix('-'));
    let (sign, text) = match negated.or_else(bracketed) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let percent = text.ends_with('%');
    let text = text.strip_suffix('%').unwrap_or(text).trim_matches(CURRENCIES);
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, Some(exponent.parse::<i16>().ok()?)),
        None => (text, None),
    };
    let power = i32::from(exponent.unwrap_or(0)) - if percent { 2 } else { 0 };
    let under = |mark| Some(sign * unsigned(mantissa, mark, exponent.is_none(), power)?);
    let point = under('.');
    let comma = if mantissa.contains(['.', ',']) { under(',') } else { point };
    point.or(comma).map(|_| Reading { point, comma, percent })
}

fn unsigned(mantissa: &str, mark: char, may_group: bool, power: i32) -> Option<f64> {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let grouping = whole.chars().find(|c| !c.is_ascii_digit());
    if !digits(fraction) || whole.len() + fraction.len() == 0 {
        return None;
    }
    let parsed = match grouping {
        None if power == 0 && mark == '.' => mantissa.parse(),
        None => format!("{whole}.{fraction}e{power}").parse(),
        Some(by @ ('.' | ',' | ' ' | '\'')) if may_group => {
            let groups: Vec<_> = whole.split(by).collect();
            let [first, middle @ .., last] = &groups[..] else {
                return None;
            };
            // India groups by twos above the first thousand.
            let all = |size| middle.iter().all(|group| group.len() == size);
            let regular = (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && last.len() == 3
                && (all(3) || (by == ',' && first.len() < 3 && all(2)));
            if !regular || !groups.iter().all(|group| digits(group)) {
                return None;
            }
            format!("{}.{fraction}e{power}", groups.concat()).parse()
        }
        Some(_) => return None,
    };
    parsed.ok().filter(|x: &f64| x.is_finite())
}
