//! Clock times, dates and durations. All count nanoseconds, so differences are exact.

use jiff::{
    Span, SpanRelativeTo,
    civil::{Date, date},
};
use winnow::{
    Parser,
    ascii::{alpha1, digit1},
    combinator::{alt, not, opt, peek, preceded, terminated},
    error::EmptyError,
    token::{one_of, take_while},
};

use crate::text::plain;

pub(crate) const SECOND: i128 = 1_000_000_000;
pub(crate) const MINUTE: i128 = 60 * SECOND;
pub(crate) const HOUR: i128 = 60 * MINUTE;
pub(crate) const DAY: i128 = 24 * HOUR;

/// The whole microseconds in so many nanoseconds.
pub(crate) fn microseconds(nanos: i128) -> f64 {
    (nanos + 500).div_euclid(1000) as f64
}

/// What durations are converted to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Unit {
    pub name: &'static str,
    pub nanos: i128,
}

impl Unit {
    pub const SECONDS: Self = Self { name: "seconds", nanos: SECOND };
    pub const ALL: [Self; 5] = [
        Self { name: "milliseconds", nanos: SECOND / 1000 },
        Self::SECONDS,
        Self { name: "minutes", nanos: MINUTE },
        Self { name: "hours", nanos: HOUR },
        Self { name: "days", nanos: DAY },
    ];
}

/// How to read 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum DateOrder {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

/// How to read a duration of 3:20.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TwoParts {
    HoursMinutes,
    MinutesSeconds,
}

/// How the user says that clock times are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ClockFormat {
    /// `7.25` or `07.25.00`
    Dotted,
    /// `0725`
    Minutes,
    /// `072500`
    Seconds,
}

/// What a moment is counted from. Only moments on one scale can be subtracted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    /// A clock time, from midnight.
    Clock,
    /// A date, with or without a time.
    Local,
    /// A date and time with an offset from UTC.
    Universal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment {
    pub scale: Scale,
    pub nanos: i128,
    /// It was written as a date alone.
    pub whole_day: bool,
    /// How far its own clock is ahead of UTC, if it says.
    pub offset: i128,
}

impl Moment {
    /// One that names no offset from UTC.
    pub fn on(scale: Scale, nanos: i128) -> Self {
        Self { scale, nanos, whole_day: false, offset: 0 }
    }
}

pub(crate) enum Duration {
    Known(i128),
    /// It has two parts, which may be hours and minutes or minutes and seconds.
    Ambiguous,
}

type Parsed<T> = Result<T, EmptyError>;

pub(crate) fn is_time(text: &str) -> bool {
    any_moment(text).is_some() || duration(text, None).is_some() || is_dotted(text)
}

/// The three numbers of `8.02.43`, and any decimals of the last.
pub(crate) fn three_parts(text: &str) -> Option<([u8; 3], &str)> {
    let (first, rest) = text.split_once('.')?;
    let (second, rest) = rest.split_once('.')?;
    let (third, decimals) = rest.split_at_checked(2)?;
    let number = |part: &str| {
        (part.len() <= 2 && part.bytes().all(|byte| byte.is_ascii_digit()))
            .then(|| part.parse().ok())?
    };
    let is_fraction = |rest: &str| rest.bytes().all(|byte| byte.is_ascii_digit());
    (decimals.is_empty() || decimals.strip_prefix(['.', ',']).is_some_and(is_fraction))
        .then_some(([number(first)?, number(second)?, number(third)?], decimals))
}

/// Whether it is like `8.02.43`, which may be a clock time or a date.
pub(crate) fn is_dotted(text: &str) -> bool {
    three_parts(&plain(text)).is_some()
}

/// Whether it is a date, with or without a time.
pub(crate) fn is_dated(text: &str) -> bool {
    any_moment(text).is_some_and(|moment| moment.scale != Scale::Clock)
}

/// The moment with the day first, or else with the month first.
pub(crate) fn any_moment(text: &str) -> Option<Moment> {
    moment(text, DateOrder::DayMonthYear).or_else(|| moment(text, DateOrder::MonthDayYear))
}

/// Reads a clock time, a date, or both.
pub(crate) fn moment(text: &str, order: DateOrder) -> Option<Moment> {
    let text = plain(text).to_ascii_lowercase();
    let between =
        (take_while(1.., [' ', ',', 't', '_', '-', ':']), opt(alt(("at ", "klo ", "kl. "))));
    let time = opt(preceded(between, (|input: &mut &str| time_of_day(input, true), opt(offset))));
    let usual = (|input: &mut &str| day(input, order), time);
    let dated = alt((usual, year_last)).map(|(day, time)| {
        let whole_day = time.is_none();
        let (time, offset) = time.unwrap_or_default();
        Moment {
            scale: offset.map_or(Scale::Local, |_| Scale::Universal),
            nanos: day + time - offset.unwrap_or(0),
            whole_day,
            offset: offset.unwrap_or(0),
        }
    });
    let clock =
        (|input: &mut &str| time_of_day(input, false)).map(|nanos| Moment::on(Scale::Clock, nanos));
    // A web server puts its times in brackets.
    let mut rest = text.trim_start_matches('[').trim_end_matches(']');
    let found = alt((clock, dated)).parse_next(&mut rest).ok()?;
    // Mail and JavaScript add the zone's name in brackets.
    let is_remark =
        found.scale == Scale::Universal && rest.starts_with(" (") && rest.ends_with(')');
    (rest.is_empty() || is_remark).then_some(found)
}

/// A date's start, and any time of day with any offset from UTC.
type Dated = (i128, Option<(i128, Option<i128>)>);

/// `Tue Mar  4 09:00:45 2031`, as C writes it. An offset may stand before the year, or after it.
fn year_last(input: &mut &str) -> Parsed<Dated> {
    let (_, month, _, day, _) = (weekday, month, spaces, whole(1..=2), ' ').parse_next(input)?;
    let time = time_of_day(input, true)?;
    let (before, _, year, after) =
        (opt(offset), ' ', whole(4..=4), opt(offset)).parse_next(input)?;
    Ok((midnight(year, month, day).ok_or(EmptyError)?, Some((time, before.or(after)))))
}

/// Reads `0:03:20`, `3:20`, `1 day, 0:03:20`, `3 min 20 s`, `200s` or `PT3M20S`.
pub(crate) fn duration(text: &str, two_parts: Option<TwoParts>) -> Option<Duration> {
    let text = plain(text).to_ascii_lowercase();
    let text = text.trim_end_matches('.');
    let part = || preceded(':', sixtieths);
    let colons = (whole(1..=9), part(), opt(part()), opt(fraction)).parse(text);
    let nanos = match (colons, two_parts) {
        (Ok((h, m, Some(s), f)), _) => h * HOUR + m * MINUTE + s * SECOND + f.unwrap_or(0),
        (Ok((m, s, None, f)), Some(TwoParts::MinutesSeconds))
        | (Ok((m, s, None, f @ Some(_))), _) => m * MINUTE + s * SECOND + f.unwrap_or(0),
        (Ok((h, m, None, None)), Some(TwoParts::HoursMinutes)) => h * HOUR + m * MINUTE,
        (Ok(_), None) => return Some(Duration::Ambiguous),
        (Err(_), _) => with_units(text)?,
    };
    Some(Duration::Known(nanos))
}

fn with_units(text: &str) -> Option<i128> {
    // In "1,500 ms" the comma could also separate thousands.
    let mut decimals = text.split(',').skip(1);
    if decimals.any(|rest| rest.bytes().take_while(u8::is_ascii_digit).count() == 3) {
        return None;
    }
    // Python's "-1 day, 23:59:00" is minus one minute, but jiff applies the sign to the whole.
    if text.starts_with('-') && text.contains("day") && text.contains(':') {
        return None;
    }
    // Folding turns the micro sign into a Greek letter, which jiff does not know.
    let text = text.replace('\u{3bc}', "u");
    span(&text).or_else(|| one_unit(&text))
}

fn span(text: &str) -> Option<i128> {
    let span: Span = text.parse().ok()?;
    Some(span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.as_nanos())
}

/// Any number of one unit, as R writes them. Jiff takes no part of a day, no exponent, and nine decimals at most.
fn one_unit(text: &str) -> Option<i128> {
    let (amount, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let amount: f64 = amount.trim_end().replace(',', ".").parse().ok()?;
    let nanos = amount * span(&format!("1{unit}"))? as f64;
    (nanos.abs() < 1e30).then_some(nanos.round() as i128)
}

fn whole<'a>(length: std::ops::RangeInclusive<usize>) -> impl Parser<&'a str, i128, EmptyError> {
    let digits = digit1.verify(move |digits: &str| length.contains(&digits.len()));
    digits.map(|digits: &str| {
        digits.bytes().fold(0u64, |all, own| 10 * all + u64::from(own - b'0')).into()
    })
}

fn sixtieths(input: &mut &str) -> Parsed<i128> {
    whole(1..=2).verify(|&n| n < 60).parse_next(input)
}

/// The decimals of a second.
fn fraction(input: &mut &str) -> Parsed<i128> {
    let digits: &str = preceded(one_of(['.', ',']), digit1).parse_next(input)?;
    let padded = digits.bytes().chain(std::iter::repeat(b'0')).take(9);
    Ok(padded.fold(0, |nanos, digit| 10 * nanos + i128::from(digit - b'0')))
}

fn spaces(input: &mut &str) -> Parsed<()> {
    take_while(0.., ' ').void().parse_next(input)
}

/// Dots separate the parts of a clock time only after a date or before am or pm. Elsewhere they may be those of a number or a date.
fn time_of_day(input: &mut &str, after_date: bool) -> Parsed<i128> {
    // ISO 8601 allows `20240304T080129`.
    let compact = |own: &i128| own / 10_000 < 24 && own / 100 % 100 < 60 && own % 100 < 60;
    if after_date
        && let Some((own, part)) =
            opt((whole(6..=6).verify(compact), opt(fraction))).parse_next(input)?
    {
        return Ok(own / 10_000 * HOUR
            + own / 100 % 100 * MINUTE
            + own % 100 * SECOND
            + part.unwrap_or(0));
    }
    let dotted = input.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.');
    let part = |colons: &'static [char]| {
        let two_digits = whole(2..=2).verify(|&n| n < 60);
        alt((
            preceded(one_of(colons), sixtieths),
            preceded('.', two_digits).verify(move |_| dotted),
        ))
    };
    let minutes = (part(&[':', 'h']), opt((part(&[':']), opt(fraction))));
    let half = terminated(one_of(['a', 'p']), alt((".m.", "m")));
    let (hour, rest, half) =
        (whole(1..=2), opt(minutes), opt(preceded(spaces, half))).parse_next(input)?;
    let hour = match half {
        Some(half) if (1..=12).contains(&hour) => hour % 12 + if half == 'p' { 12 } else { 0 },
        // Timetables count on past 24:00.
        None if rest.is_some() && hour < 48 && (after_date || !dotted) => hour,
        _ => return Err(EmptyError),
    };
    let (minute, seconds) = rest.unwrap_or_default();
    let (second, fraction) = seconds.unwrap_or_default();
    Ok(hour * HOUR + minute * MINUTE + second * SECOND + fraction.unwrap_or(0))
}

fn offset(input: &mut &str) -> Parsed<i128> {
    let two = || take_while(2, '0'..='9').parse_to::<i128>();
    let signed = (one_of(['+', '-']), two(), opt(preceded(opt(':'), two()))).map(|(sign, h, m)| {
        (h * HOUR + m.unwrap_or(0) * MINUTE) * if sign == '-' { -1 } else { 1 }
    });
    let zone = |name: &str| ZONES.iter().find(|own| own.0.split(' ').any(|own| own == name));
    let name = opt(alpha1.verify_map(zone));
    let (_, name, signed) = (spaces, name, opt(signed)).parse_next(input)?;
    signed.or(name.map(|own| own.1 * HOUR)).ok_or(EmptyError)
}

/// The zones of RFC 2822 and of Europe, by their hours ahead of UTC.
const ZONES: [(&str, i128); 9] = [
    ("utc gmt z ut wet", 0),
    ("cet bst west", 1),
    ("cest eet", 2),
    ("eest", 3),
    ("edt", -4),
    ("est cdt", -5),
    ("cst mdt", -6),
    ("mst pdt", -7),
    ("pst", -8),
];

/// The position among `names` of the one that the next word begins, from three letters up.
fn named<'a>(names: &'static str) -> impl Parser<&'a str, i128, EmptyError> {
    let find = move |word: &str| {
        let begins = |name: &str| word.len() >= 3 && name.starts_with(word);
        Some(names.split(' ').position(begins)? as i128 + 1)
    };
    terminated(alpha1.verify_map(find), opt('.'))
}

fn gap<'a>() -> impl Parser<&'a str, &'a str, EmptyError> {
    take_while(1..=2, [' ', ',', '-', '/', '.'])
}

/// Passes over any day of the week.
fn weekday(input: &mut &str) -> Parsed<()> {
    let name = named("monday tuesday wednesday thursday friday saturday sunday");
    opt((name, gap())).void().parse_next(input)
}

fn month(input: &mut &str) -> Parsed<i128> {
    named("january february march april may june july august september october november december")
        .parse_next(input)
}

/// The start of a date.
fn day(input: &mut &str, order: DateOrder) -> Parsed<i128> {
    weekday(input)?;
    let small = || whole(1..=2);
    let nth = || terminated(small(), opt(alt(("st", "nd", "rd", "th"))));
    // Two digits mean 1969 to 2068, as in POSIX.
    let short = |year| year + if year < 69 { 2000 } else { 1900 };
    let year = || alt((whole(4..=4), whole(2..=2).map(short)));
    // In `Mar 4 09:00:45` the 09 is an hour, and no year.
    let no_hour = || not((' ', whole(2..=2), ':'));
    let ordered = |y, a, b| if order == DateOrder::MonthDayYear { (y, a, b) } else { (y, b, a) };
    let (year, month, day) = alt((
        (whole(4..=4), gap(), alt((small(), month)), gap(), small())
            .map(|(y, _, m, _, d)| (y, m, d)),
        (nth(), opt(gap()), month, no_hour(), opt(gap()), year())
            .map(|(d, _, m, _, _, y)| (y, m, d)),
        (month, gap(), nth(), no_hour(), gap(), year()).map(|(m, _, d, _, _, y)| (y, m, d)),
        (whole(2..=2), one_of(['/', '-']), small(), gap(), small())
            .verify(|_| order == DateOrder::YearMonthDay)
            .map(|(y, _, m, _, d)| (short(y), m, d)),
        (small(), one_of(['/', '-']), small(), gap(), year())
            .map(|(a, _, b, _, y)| ordered(y, a, b)),
        // The year must be long or a time must follow, since some countries write a clock time as
        // 12.10.33.
        (small(), '.', spaces, small(), gap(), alt((whole(4..=4), terminated(year(), peek(' ')))))
            .map(|(a, _, _, b, _, y)| ordered(y, a, b)),
        whole(8..=8).map(|n| (n / 10_000, n / 100 % 100, n % 100)),
    ))
    .parse_next(input)?;
    midnight(year, month, day).ok_or(EmptyError)
}

fn midnight(year: i128, month: i128, day: i128) -> Option<i128> {
    let day = Date::new(year as i16, month as i8, day as i8).ok()?;
    Some(day.duration_since(date(1970, 1, 1)).as_nanos())
}
