//! Numbers, conditions, and warnings about resampling.

use ubta_core::Stream;

use crate::support::{codes, refused, resampling, values};

const X: &str = "column='x'";

#[test]
fn numbers_are_read_in_their_usual_spellings() {
    for (cell, value) in [
        ("1.5E+03", 1500.0),
        ("1,5e-3", 0.0015),
        ("+.5", 0.5),
        ("−2.5", -2.5),
        ("(2.5)", -2.5),
        ("2.5-", -2.5),
        ("１２．５", 12.5),
        ("'12", 12.0),
        ("1,234,567.5", 1_234_567.5),
        ("1.234.567,5", 1_234_567.5),
        ("12,34,567.5", 1_234_567.5),
        ("1’234.5", 1234.5),
        ("1 234,5", 1234.5),
        ("0,123", 0.123),
        ("-$1,234.50", -1234.5),
        ("12,50 €", 12.5),
        ("0.07%", 0.0007),
    ] {
        assert_eq!(values(format!("id\tx\n1\t{cell}\n"), X), [value], "{cell}");
    }
}

#[test]
fn three_digits_after_a_mark_are_settled_by_the_file_or_refused() {
    assert_eq!(values("id;x\n1;1.234\n2;2,5\n", X), [1234.0, 2.5]);
    assert_eq!(values("id;x\n1;1.234\n2;2.5\n", X), [1.234, 2.5]);
    assert_eq!(values("y;x\n0,5;1,234\n1;987\n", X), [1.234, 987.0]);
    assert_eq!(values("id,x\n1,1.234\n2,987\n", X), [1.234, 987.0]);
    assert_eq!(values("id,x\n1,\"1,234\"\n2,987\n", X), [1234.0, 987.0]);
    assert_eq!(values("x\n1.234\n2.345\n", X), [1.234, 2.345]);
    for text in ["id;x\n1;1.234\n2;987\n", "id\tx\n1\t1,234\n", "x\n1.234\n987\n"] {
        refused(resampling(text, X), &["row 2", "ambiguous", "decimal="]);
    }
    assert_eq!(values("id;x\n1;1.234\n", "column='x', decimal=','"), [1234.0]);
    assert_eq!(values("id;x\n1;1.234\n", "column='x', decimal='.'"), [1.234]);
    refused(resampling("id;x\n1;1.5\n2;2,5\n", X), &["row 3", "decimal point"]);
    refused(resampling("x\n5%\n7\n", X), &["row 3", "percent"]);
}

#[test]
fn a_mark_beside_many_whole_numbers_below_1000_parts_thousands() {
    let whole: String = (0..30).map(|i| format!("{i}\t{}\n", 30 * i)).collect();
    for cell in ["1,234", "1.234"] {
        let model = resampling(format!("id\tx\n0\t{cell}\n{whole}"), X).unwrap();
        assert_eq!(crate::support::numbers(&model)[0], 1234.0);
        assert!(model.notes()[0].ends_with(&format!("`{cell}` read as 1234")));
    }
}

const CALLS: &str = "x,Out come,at,limit\n1,AGENT,2024-03-01 08:00,2\n2,hang,2024-03-01 13:00,2\n\
    3, agent ,2024-03-02 09:30,2\n4,Hang,2024-03-03 10:00,9\n";

#[test]
fn conditions_compare_text_numbers_times_and_columns() {
    for (condition, kept) in [
        ("`out come` == 'agent'", &[1.0, 3.0][..]),
        ("outcome != 'AGENT' and not x > 2", &[2.0]),
        ("x <= 1 or (2 * 2 == x)", &[1.0, 4.0]),
        ("x < limit", &[1.0, 4.0]),
        ("at >= '9:00' and at < '1 pm'", &[3.0, 4.0]),
        ("at == '1 March 2024'", &[1.0, 2.0]),
        ("'2024-03-02' <= at", &[3.0, 4.0]),
    ] {
        assert_eq!(
            values(CALLS, &format!("column='x', where=\"{condition}\"")),
            kept,
            "{condition}"
        );
    }
}

#[test]
fn a_faulty_condition_is_refused_or_flagged() {
    let with = |text: &str, condition: &str| {
        resampling(text, &format!("column='x', where=\"{condition}\""))
    };
    let error = refused(with(CALLS, "outcome = 'AGENT'"), &["`==`"]);
    assert_eq!(&error.place().unwrap().text()[error.place().unwrap().span()], "=");
    refused(with(CALLS, "outcome == 'AGNET'"), &["no row", "did you mean `AGENT`?"]);
    refused(with(CALLS, "outcome == AGENT"), &["no column `AGENT`"]);
    refused(with(CALLS, "outcome > 1"), &["row 2", "not a number"]);
    refused(with(CALLS, "x"), &["compares a column"]);
    assert_eq!(codes(&with(CALLS, "outcome != 'HNAG'").unwrap()), ["unmatched-value"]);
    let slip = with(&CALLS.replace(" agent ", "agent."), "outcome == 'AGENT'").unwrap();
    assert!(slip.warnings()[0].to_string().contains("`agent.` in row 4"));
    assert!(with(CALLS, "outcome == 'AGENT'").unwrap().warnings().is_empty());
}

fn warnings_for(series: impl Iterator<Item = f64>) -> Vec<&'static str> {
    let rows: String = series.map(|x| format!("{x}\n")).collect();
    codes(&resampling(format!("x\n{rows}"), X).unwrap())
}

#[test]
fn trends_and_serial_correlation_are_told_apart() {
    let mut stream = Stream::new(1);
    assert_eq!(warnings_for((0..500).map(|i| stream.normal() + f64::from(i) / 250.0)), ["trend"]);
    assert_eq!(warnings_for((0..500).map(f64::from)), ["trend"]);
    let mut level = 0.0;
    let wandering = (0..500).map(|_| {
        level = 0.6 * level + stream.normal();
        level
    });
    assert_eq!(warnings_for(wandering), ["serial-correlation"]);
    assert!(warnings_for((0..500).map(|_| 2.0)).is_empty());
}

#[test]
fn independent_data_seldom_raise_an_alarm() {
    let mut stream = Stream::new(1);
    let mut alarms = 0;
    for _ in 0..400 {
        alarms += warnings_for((0..200).map(|_| (2.0 * stream.normal()).exp().round())).len();
    }
    // Two tests at three standard errors on each file.
    let expected: f64 = 400.0 * 2.0 * 0.0027;
    assert!((alarms as f64) < expected + 4.0 * expected.sqrt(), "{alarms} alarms");
}

fn kept(text: &str, condition: &str) -> Result<Vec<f64>, ubta_modelfile::Error> {
    let model = resampling(text, &format!("column='x', where=\"{condition}\""))?;
    Ok(crate::support::numbers(&model))
}

#[test]
fn a_date_alone_stands_for_its_whole_day() {
    assert_eq!(kept(CALLS, "at <= '2024-03-02'").unwrap(), [1.0, 2.0, 3.0]);
    assert_eq!(kept(CALLS, "at > '2024-03-02'").unwrap(), [4.0]);
    assert_eq!(kept(CALLS, "at != '2024-03-01 00:00'").unwrap(), [1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn a_date_in_a_condition_is_never_guessed_at() {
    refused(kept(CALLS, "at >= '03/02/2024'"), &["`03/02/2024` is ambiguous"]);
    assert_eq!(kept(CALLS, "at >= '02.03.2024'").unwrap(), [3.0, 4.0]);
    let doubtful = "x,at\n1,01/02/2024 09:00\n2,02/02/2024 09:00\n3,\n";
    assert_eq!(kept(doubtful, "at != '1/2/2024'").unwrap(), [2.0, 3.0]);
    refused(kept(doubtful, "at != '2024-02-01'"), &["row 2", "ambiguous"]);
    refused(kept("x,at\n1,2024-03-01T09:00Z\n", "at != '2024-03-01'"), &["UTC offset"]);
}

#[test]
fn times_are_compared_by_value() {
    assert_eq!(kept("x,a,b\n1,9:00,09:00:00\n2,9:00,9:01\n3,,\n", "a != b").unwrap(), [2.0]);
    let calls = "x\n3:20\n55:10\n1:02:03\n";
    let long = "column='x', durations='mm:ss', where=\"x > '4:00'\"";
    assert_eq!(values(calls, long), [3310.0, 3723.0]);
    let calls = "x\n0:00:00\n0:03:20\n";
    refused(kept(calls, "x < '1:30'"), &["`1:30` is ambiguous", "durations="]);
    assert_eq!(kept(calls, "x != '0:00' and x > '90 s'").unwrap(), [200.0]);
}

#[test]
fn advice_brackets_a_condition_only_if_it_has_an_or() {
    let advice = |condition: &str, whole: &str| {
        let arguments = format!("column='x', where=\"{condition}\"");
        refused(
            resampling("x,g\n1,a\nbad,a\n2,b\n", &arguments),
            &[&format!("x != 'bad' and {whole}\"")],
        );
    };
    advice("g=='b'or g=='a'", "(g=='b'or g=='a')");
    advice("g != 'b or c'", "g != 'b or c'");
}
