//! Clock times, dates and durations.

use crate::support::{codes, refused, resampling, values};

const BETWEEN: &str = "start='a', end='b'";

#[test]
fn durations_are_read_as_seconds() {
    for cell in [
        "0:01:30",
        "00:01:30.000",
        "1:30.0",
        "90s",
        "90 sec.",
        "1.5 min",
        "1,5 min",
        "1m 30s",
        "1 minute, 30 seconds",
        "PT1M30S",
        "0 days 00:01:30",
        "90000 ms",
        "90000000 µs",
        "9e1 secs",
        "1.50000000000000 mins",
        "0.00104166666666667 days",
    ] {
        assert_eq!(values(format!("id;x\n1;{cell}\n2;0\n"), "column='x'"), [90.0, 0.0], "{cell}");
    }
    assert_eq!(values("x\n\"1 day, 0:00:01\"\n49:00:00\n", "column='x'"), [86_401.0, 176_400.0]);
    assert_eq!(values("x\n0:01:30\n", "column='x', unit='minutes'"), [1.5]);
}

#[test]
fn an_ambiguous_duration_needs_an_option() {
    refused(resampling("x\n3:20\n", "column='x'"), &["row 2", "ambiguous", "durations='mm:ss'"]);
    assert_eq!(values("x\n3:20\n", "column='x', durations='mm:ss'"), [200.0]);
    assert_eq!(values("x\n3:20\n", "column='x', durations='hh:mm'"), [12_000.0]);
    refused(resampling("x\n3 min\n20\n", "column='x'"), &["row 3", "no unit"]);
    refused(resampling("x\n20\n", "column='x', unit='minutes'"), &["plain numbers"]);
    refused(resampling("x\n2024-01-01\n", "column='x'"), &["not a duration", "`gaps`"]);
    let log: String = (10..40).map(|minute| format!("9:{minute}:00\n")).collect();
    assert!(codes(&resampling(format!("x\n{log}"), "column='x'").unwrap()).contains(&"time-unit"));
}

#[test]
fn start_and_end_are_read_in_their_usual_spellings() {
    for (a, b) in [
        ("9:59", "10:01"),
        ("09:59:30.25", "10:01:30,25"),
        ("11:59 AM", "12:01 p.m."),
        ("11:59:00\u{202f}PM", "12:01:00\u{202f}AM"),
        ("23:59:00", "0:01:00"),
        ("23:59:00", "24:01:00"),
        ("9h59", "10h01"),
        ("2024-02-29T23:59:00", "2024-03-01 00:01"),
        ("2024/02/29 23:59", "2024/3/1 0:01"),
        ("29/02/2024 23:59", "01/03/2024 00:01"),
        ("2/29/24 11:59 PM", "3/1/24 12:01 AM"),
        ("29.02.2024 23:59", "01.03.24 00:01"),
        ("29-Feb-24 23:59", "Friday, March 1st, 2024 at 12:01 am"),
        ("29FEB2024 23:59", "20240301T00:01"),
        ("2024-03-31T01:59:00+01:00", "2024-03-31T03:01:00+0200"),
        ("2024-03-01T00:00:00Z", "2024-03-01 05:32:00 UTC+05:30"),
        ("01/02/2024 09:59", "01/02/2024 10:01"),
        ("1700000000", "1700000120"),
    ] {
        assert_eq!(values(format!("a;b\n{a};{b}\n"), BETWEEN), [120.0], "{a} to {b}");
    }
}

#[test]
fn doubtful_times_are_refused() {
    let between = |a: &str, b: &str| resampling(format!("a;b\n{a};{b}\n"), BETWEEN);
    refused(between("10:00:05", "10:00:00"), &["row 2, column `b`", "before its start"]);
    refused(between("5", "4"), &["before its start"]);
    refused(between("10:00", "10:61"), &["`10:61` is not a clock time"]);
    refused(between("2023-02-28", "2023-02-29"), &["`2023-02-29` is not"]);
    refused(between("10:00", "2024-01-01 10:05"), &["the first time has no date"]);
    refused(between("2024-01-01 10:00Z", "2024-01-01 10:05"), &["UTC offset"]);
    refused(between("01/02/2024", "02/02/2024"), &["ambiguous", "dates='dmy'"]);
    let text = "a;b\n01/02/2024;02/02/2024\n";
    assert_eq!(values(text, "start='a', end='b', dates='dmy', unit='days'"), [1.0]);
    assert_eq!(values(text, "start='a', end='b', dates='mdy', unit='days'"), [31.0]);
    assert_eq!(codes(&between("20240229", "20240301").unwrap()), ["time-unit"]);
    assert_eq!(codes(&between("45000.50", "45000.51").unwrap()), ["time-unit"]);
}

#[test]
fn gaps_run_past_midnight_but_not_over_a_night() {
    let model = resampling("t\n23:58:00\n23:59:30\n23:59:30\n0:00:30\n", "gaps='t'").unwrap();
    assert_eq!(crate::support::numbers(&model), [90.0, 0.0, 60.0]);
    assert!(model.notes()[0].contains("1 interval taken to run past midnight"));

    let days = "day,t\nMon,20:58:00\nMon,21:00:00\nTue,7:30:00\nTue,7:31:00\nMon,21:03:00\n";
    refused(resampling(days, "gaps='t'"), &["row 4", "earlier than `21:00:00` in row 3"]);
    assert_eq!(values(days, "gaps='t', by='day'"), [120.0, 180.0, 60.0]);
    refused(resampling("t\n1\n5\n3\n6\n", "gaps='t'"), &["row 4", "by="]);
    refused(resampling("t\n9:00\n", "gaps='t'"), &["two rows"]);
}

#[test]
fn a_log_out_of_order_is_put_in_order() {
    assert_eq!(values("t\n9:05\n9:02\n9:00\n", "gaps='t'"), [120.0, 180.0]);
    assert_eq!(values("t\n5.5\n2\n0\n", "gaps='t'"), [2.0, 3.5]);
    let shuffled = "t\n2024-01-01 9:02\n2024-01-01 9:00\n2024-01-01 9:05\n";
    assert_eq!(values(shuffled, "gaps='t'"), [120.0, 180.0]);
}

#[test]
fn a_night_between_dated_rows_is_flagged() {
    let day = |day| (10..40).map(move |minute| format!("2024-01-0{day} 9:{minute}\n"));
    let log: String = day(1).chain(day(2)).collect();
    let model = resampling(format!("t\n{log}"), "gaps='t'").unwrap();
    assert_eq!(codes(&model), ["long-gap"]);
    assert!(model.warnings()[0].to_string().contains("row 32"));
}

#[test]
fn clock_times_without_a_colon_are_flagged() {
    let flagged = |write: fn(u32) -> String| {
        let rows: String = (0..12)
            .map(|row| 583 + 7 * row)
            .map(|at| format!("{},{}\n", write(at), write(at + 4)))
            .collect();
        let model =
            resampling(format!("began,ended\n{rows}"), "start='began', end='ended'").unwrap();
        codes(&model).contains(&"time-unit")
    };
    assert!(flagged(|minutes| format!("{:02}{:02}", minutes / 60, minutes % 60)));
    assert!(flagged(|minutes| format!("{}.{:02}", minutes / 60, minutes % 60)));
    assert!(!flagged(|minutes| minutes.to_string()));
}

#[test]
fn a_year_of_two_digits_may_come_first() {
    let text = "a;b\n24/03/01 23:59;24/03/02 00:01\n";
    refused(resampling(text, BETWEEN), &["row 2", "ambiguous", "dates='ymd'"]);
    assert_eq!(values(text, "start='a', end='b', dates='ymd'"), [120.0]);
    let within_days = "a;b\n24/03/01 9:00;24/03/01 9:02\n24/03/02 9:00;24/03/02 9:01\n";
    assert_eq!(values(within_days, BETWEEN), [120.0, 60.0]);
    assert_eq!(values("a;b\n31/12/23 23:59;01/01/24 00:01\n", BETWEEN), [120.0]);
}

#[test]
fn dots_put_the_day_first_unless_told_otherwise() {
    let text = "a;b\n01.02.2024;02.02.2024\n";
    assert_eq!(values(text, "start='a', end='b', unit='days'"), [1.0]);
    assert_eq!(values(text, "start='a', end='b', unit='days', dates='mdy'"), [31.0]);
}

#[test]
fn minutes_that_a_spreadsheet_took_for_hours_are_refused() {
    let minutes = "column='x', durations='mm:ss'";
    refused(resampling("x\n3:20\n25:30:00\n", minutes), &["row 3", "hours and minutes"]);
    refused(resampling("x\n3:20:00\n0:45:00\n", minutes), &["row 2", "hours and minutes"]);
    assert_eq!(values("x\n3:20\n1:00:00\n", minutes), [200.0, 3600.0]);
}

#[test]
fn pythons_negative_duration_is_not_misread() {
    refused(resampling("x\n0:01:00\n\"-1 day, 23:59:00\"\n", "column='x'"), &["row 3"]);
}

#[test]
fn a_short_period_over_midnight_is_not_turned_round() {
    assert_eq!(values("t\n23:59\n23:59\n0:01\n", "gaps='t'"), [0.0, 120.0]);
}

#[test]
fn periods_match_in_any_letter_case() {
    assert_eq!(values("d,t\nMon,9:00\nmon,9:01\nMon,9:03\n", "gaps='t', by='d'"), [60.0, 120.0]);
}

#[test]
fn a_row_alone_in_its_period_is_accounted_for() {
    let log: String = (10..30).map(|minute| format!("1,9:{minute}\n")).collect();
    let slip = format!("d,t\n{}", log.replace("1,9:15", "n/a,9:15"));
    let model = resampling(slip, "gaps='t', by='d'").unwrap();
    assert!(model.notes()[0].ends_with("2 periods by `d`, 1 with one row and so no gap"));
    assert_eq!(codes(&model), ["unmatched-value"]);
    assert!(model.warnings()[0].to_string().contains("row 7 is alone in the period `n/a`"));
    let short = resampling("d,t\n1,9:00\n1,9:01\n2,9:00\n", "gaps='t', by='d'").unwrap();
    assert!(short.warnings().is_empty());
}
