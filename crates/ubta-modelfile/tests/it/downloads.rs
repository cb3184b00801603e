//! Logs, workbooks and covariances as they come from other programs.

use std::io::Write;

use approx::assert_abs_diff_eq;
use ubta_modelfile::{ErrorKind, Model, limits};

use crate::support::{
    codes, edited, file, model_with, numbers, refused, resampling, values, workbook,
};

fn mean(model: &Model) -> f64 {
    numbers(model).iter().sum::<f64>() / numbers(model).len() as f64
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

/// The `where` that an error's advice offers.
fn offered(error: &ubta_modelfile::Error) -> &str {
    let help = error.help().unwrap();
    &help[help.find("where=").unwrap()..=help.rfind('"').unwrap()]
}

const SECONDS: &str = "column='seconds'";

#[test]
fn a_quote_that_swallows_rows_is_refused() {
    refused(resampling(file("ditto-marks.csv"), SECONDS), &["row 3", "row 6", "ditto"]);
    refused(resampling(file("ditto-marks.csv"), ""), &["row 3", "ditto"]);
    for text in [
        "note;seconds\nok;10\n\";20\n\";30\nok;40\n",
        "seconds,note\n10,ok\n20,\"\n900,ok\n30,\"\n40,ok\n",
        "day,seconds\n2024-03-01,10\n\",20\n\",30\n",
        "a,b,seconds\nx,y,10\n\",y,20\nx,\",30\n",
        "seconds,size\n10,\"half\n20,ok\n30,2\"\n",
    ] {
        refused(resampling(text, SECONDS), &["quote", "rows of data"]);
    }
    for note in ["one\ntwo", "Sir, it broke\nagain, twice", "1. open\n2. close", "5\n6"] {
        assert_eq!(values(format!("seconds,note\n10,ok\n20,\"{note}\"\n"), SECONDS), [10.0, 20.0]);
        assert_eq!(values(format!("note,seconds\nok,10\n\"{note}\",20\n"), SECONDS), [10.0, 20.0]);
    }
}

#[test]
fn formulas_that_were_never_computed_are_not_zeros() {
    let (book, minutes) = (file("uncomputed-formulas.xlsx"), "column='minutes'");
    refused(
        resampling(&book, minutes),
        &["row 6, column `minutes`", "40 more rows", "recalculate"],
    );
    assert_eq!(values(&book, "column='sec'").len(), 200);
    // A spreadsheet that saves it without recalculating keeps the zeros, and drops the request.
    let saved = edited(&book, "xl/workbook.xml", |xml| xml.replace("fullCalcOnLoad=\"1\"", ""));
    assert_eq!(codes(&resampling(&saved, minutes).unwrap()), ["zero-formulas"]);
    let computed = edited(&saved, "xl/worksheets/sheet1.xml", |xml| {
        xml.replacen("<v>0</v></c></row><row r=\"7\"", "<v>2</v></c></row><row r=\"7\"", 1)
    });
    assert!(resampling(computed, minutes).unwrap().warnings().is_empty());
}

#[test]
fn clock_times_may_have_dots() {
    let log = file("dotted-clock.csv");
    assert_abs_diff_eq!(mean(&resampling(&log, "gaps='came'").unwrap()), 72.455, epsilon = 5e-4);
    let between = "start='began', end='ended'";
    assert_abs_diff_eq!(mean(&resampling(&log, between).unwrap()), 54.083, epsilon = 5e-4);
    assert_eq!(values(&log, &format!("{between}, where=\"came >= '8:14'\"")), [98.0, 61.0]);
    assert_eq!(values("x\n0.03.20\n0.00.45\n", "column='x'"), [200.0, 45.0]);
    for (a, b) in [
        ("1.3.2024 9.59", "1.3.2024 10.01"),
        ("1.3.2024 klo 9.59.30", "1.3.2024 klo 10.01.30"),
        ("2024-03-01-09.59.30.250000", "2024-03-01-10.01.30.250000"),
        ("9.59 am", "10.01 AM"),
        ("23.59.00", "00.01.00"),
        ("01/Mar/2024:09:59:00 +0100", "01/Mar/2024:10:01:00 +0100"),
    ] {
        assert_eq!(values(format!("a;b\n{a};{b}\n"), "start='a', end='b'"), [120.0], "{a}");
    }
}

#[test]
fn dates_with_dots_are_not_taken_for_clock_times() {
    assert_eq!(values("t\n28.02.24\n01.03.24\n", "gaps='t', unit='days'"), [2.0]);
    for doubtful in ["t\n01.03.24\n03.03.24\n", "t\n03.14.24\n03.16.24\n"] {
        refused(resampling(doubtful, "gaps='t'"), &["ambiguous", "clock='hh.mm.ss'", "dates="]);
    }
    let doubtful = "t\n01.03.24\n03.03.24\n";
    assert_eq!(values(doubtful, "gaps='t', dates='dmy', unit='days'"), [2.0]);
    assert_eq!(values(doubtful, "gaps='t', clock='hh.mm.ss', unit='hours'"), [2.0]);
}

#[test]
fn clock_times_that_look_like_numbers_are_read_as_the_warning_says() {
    let (log, between) = (file("hours-dot-minutes.csv"), "start='start', end='end'");
    let plain = resampling(&log, between).unwrap();
    assert!(plain.warnings()[0].to_string().contains("clock='hh.mm'"));
    let model = resampling(&log, &format!("{between}, clock='hh.mm'")).unwrap();
    assert_eq!((mean(&model), model.warnings()), (574.0, &[][..]));
    // A spreadsheet drops the zeros at either end.
    let book = workbook(&[("Log", "t\n7.5\n8\n8.05")]);
    assert_eq!(values(book, "gaps='t', clock='hh.mm'"), [600.0, 300.0]);
    assert_eq!(values("t\n958\n1003\n", "gaps='t', clock='hhmm'"), [300.0]);
    assert_eq!(values("t\n095830\n100300\n", "gaps='t', clock='hhmmss'"), [270.0]);
    refused(resampling("t\n7.25\n7.75\n", "gaps='t', clock='hh.mm'"), &["row 3", "`7.75`"]);
}

#[test]
fn a_log_out_of_order_is_sorted_within_each_period() {
    let model = resampling(file("unsorted.csv"), "gaps='Entry', by='Date'").unwrap();
    assert_eq!((numbers(&model).len(), model.warnings()), (12, &[][..]));
    assert_abs_diff_eq!(mean(&model), 530.917, epsilon = 5e-4);
    assert!(model.notes()[0].contains("put in order of time"));
    refused(resampling(file("unsorted.csv"), "gaps='Entry'"), &["by='Date'", "5 steps back"]);

    refused(resampling("t\n1\n5\n3\n6\n", "gaps='t'"), &["sort=true"]);
    assert_eq!(values("t\n1\n5\n3\n6\n", "gaps='t', sort=true"), [2.0, 2.0, 1.0]);
    assert_eq!(
        values("d,t\n2024-03-01,9:05\n2024-03-01,9:00\n2024-03-01,9:07\n", "gaps='t'"),
        [300.0, 120.0]
    );
    let night = "shift,t\nA,0:10\nA,23:50\nA,0:05\nA,23:58\nA,23:52\n";
    assert_eq!(values(night, "gaps='t', by='shift'"), [120.0, 360.0, 420.0, 300.0]);
}

#[test]
fn two_days_under_one_label_are_sorted_with_a_warning() {
    let monday = String::from_iter((10..40).map(|minute| format!("Mon,9:{minute}\n")));
    let log = format!("d,t\n{monday}{monday}");
    assert!(codes(&resampling(&log, "gaps='t', by='d'").unwrap()).contains(&"row-order"));
    assert!(
        !codes(&resampling(&log, "gaps='t', by='d', sort=true").unwrap()).contains(&"row-order")
    );
}

#[test]
fn a_date_and_a_time_may_be_in_two_columns() {
    let stays = "in day,in,out day,out\n13/03/2024,9:00,15/03/2024,10:00\n14/03/2024,23:00,15/03/2024,1:00\n";
    let both = "start=['in day', 'in'], end=['out day', 'out']";
    assert_eq!(values(stays, &format!("{both}, unit='hours'")), [49.0, 2.0]);
    let undated = resampling(stays, "start='in', end='out'").unwrap();
    assert_eq!(codes(&undated), ["unused-dates"]);
    assert!(undated.warnings()[0].to_string().ends_with(both));
    assert_eq!(values(stays, "gaps=['in day', 'in'], unit='hours'"), [38.0]);
    let one_date = "start=['in day', 'in'], end=['in day', 'out'], unit='hours'";
    assert_eq!(values(stays, one_date), [1.0, 2.0]);
    assert_eq!(
        values("d,t\n01.03.24,08.02.43\n02.03.24,08.02.44\n", "gaps=['d', 't']"),
        [86_401.0]
    );
    assert_eq!(values("d,t\n45352,9:00\n2024-03-02,9:01\n", "gaps=['d', 't']"), [86_460.0]);
    refused(
        resampling(stays, "gaps=['in', 'in day']"),
        &["row 2", "not a date", "no row can be read"],
    );
    refused(resampling(stays, "gaps=['in']"), &["two as in"]);

    let days = "d,t\n1 Mar 2024,9:00\n1 Mar 2024,9:01\n2 Mar 2024,9:02\n2 Mar 2024,9:03\n";
    assert_eq!(codes(&resampling(days, "gaps='t'").unwrap()), ["unused-dates"]);
}

#[test]
fn a_bad_cell_comes_with_its_count_and_the_condition_that_leaves_it_out() {
    let between = "start='In', end='Out'";
    let log = String::from_utf8(file("end-before-start.csv")).unwrap();
    let error = refused(resampling(&log, between), &["row 4", "the only such row"]);
    assert_eq!(
        values(&log, &format!("{between}, {}", offered(&error))),
        [180.0, 300.0, 420.0, 300.0]
    );
    refused(
        resampling(format!("{log}12:00:00,11:00:00\n"), between),
        &["row 4", "1 more row is like it"],
    );

    let holes = "kind,my rate\na,.\na,1\nb,2\na,\na,#N/A\na,3\na,.\n";
    let error =
        refused(resampling(holes, "column='my rate'"), &["row 2", "3 more rows are like it"]);
    assert_eq!(values(holes, &format!("column='my rate', {}", offered(&error))), [1.0, 2.0, 3.0]);
    for (given, kept) in
        [("kind == 'a'", &[1.0, 3.0][..]), ("`my rate` > 2 or kind == 'b'", &[2.0, 3.0])]
    {
        let error =
            refused(resampling(holes, &format!("column='my rate', where=\"{given}\"")), &[given]);
        assert_eq!(values(holes, &format!("column='my rate', {}", offered(&error))), kept);
    }
    assert_eq!(values("x\nNA\n0:01:00\n", "column='x', where=\"x != 'NA'\""), [60.0]);
    refused(resampling("x\nNA\n0:01:00\n", "column='x'"), &["row 2", "the only such row"]);
}

#[test]
fn advice_offers_nothing_that_was_given_or_cannot_be() {
    let day = |day| (10..40).map(move |minute| format!("a,2024-01-0{day} 9:{minute}\n"));
    let log = format!("site,t\n{}", String::from_iter(day(1).chain(day(2))));
    let model = resampling(log, "gaps='t', by='site'").unwrap();
    assert_eq!(codes(&model), ["long-gap"]);
    assert!(!model.warnings()[0].to_string().contains("by='"));
    refused(resampling("x\n1.5\n", "column='x', decimal=','"), &["mark that was given"]);
    let error = refused(
        model_with("1.234;0\n0;2\n", "[gaussian]\ncovariance = 'data.csv'"),
        &["ambiguous"],
    );
    assert!(!error.help().unwrap().contains("decimal="));
}

#[test]
fn a_doubt_about_the_unit_stands_beside_the_error_that_it_explains() {
    let queue = "[queue]\narrivals = \"data(file='data.csv', gaps='start')\"\n\
        service = \"data(file='data.csv', column='seconds')\"";
    let error =
        refused(model_with(file("date-serials.xlsx"), queue), &["time-unit", "count of days"]);
    assert_eq!(error.kind(), ErrorKind::Unstable);
    refused(
        resampling("t\n45000.5\n45000.7\n45000.6\n", "gaps='t'"),
        &["earlier than", "time-unit"],
    );
}

#[test]
fn a_workbooks_times_label_a_schedule_as_they_are_shown() {
    for (column, second) in [("start", "9:30"), ("when", "2026-01-05 09:30"), ("aht", "0:03:21")] {
        let text = format!(
            "[queue]\nservice = 'constant(value=1)'\n[schedule]\ninterval = 1800\n\
             arrivals = \"data(file='data.csv', column='calls')\"\n\
             labels = \"data(file='data.csv', column='{column}')\""
        );
        let model = model_with(file("forecast.xlsx"), &text).unwrap();
        assert_eq!(model.timetable().unwrap().labels[1], second);
    }
}

#[test]
fn older_and_open_workbooks_and_gzip_are_read() {
    let text = format!("seconds\n{}", String::from_iter((3..12).map(|n| format!("{n}.5\n"))));
    let (head, tail) = text.as_bytes().split_at(20);
    let (xls, ods) = (file("old-workbook.xls"), file("old-workbook.ods"));
    for bytes in [gzip(text.as_bytes()), [gzip(head), gzip(tail)].concat(), gzip(&xls), xls, ods] {
        assert_eq!(mean(&resampling(bytes, SECONDS).unwrap()), 7.5);
    }
    for name in ["log.xls", "log.ods"] {
        let log = file(name);
        assert_eq!(values(&log, "start='began', end='ended'"), [90.0, 45.0, 45.0], "{name}");
        for gaps in ["'came'", "'at'", "['day', 'came']"] {
            assert_eq!(values(&log, &format!("gaps={gaps}")), [90.0, 90.0], "{name} {gaps}");
        }
        assert_eq!(values(&log, "column='share'"), [0.05, 0.125, 0.125], "{name}");
        assert_eq!(values(&log, "column='twice'"), [180.0, 90.0, 90.0], "{name}");
        refused(resampling(&log, "column='day'"), &["row 4", "not a duration"]);
    }
}

#[test]
fn what_unpacks_past_the_limit_is_refused() {
    let part = gzip(&vec![b'1'; 1 << 20]);
    let parts = (limits::DATA_FILE_BYTES >> 20) as usize + 1;
    let error = refused(resampling(part.repeat(parts), SECONDS), &["unpacks", "512 MiB"]);
    assert_eq!(error.kind(), ErrorKind::Limit);
    refused(resampling(&part[..part.len() / 2], SECONDS), &["cut short"]);

    let stray = |rows: u32| {
        let row = format!(
            "<table:table-row table:number-rows-repeated=\"{rows}\"><table:table-cell \
             table:number-columns-repeated=\"90\" office:value-type=\"float\" office:value=\"1\"/></table:table-row>"
        );
        edited(&file("old-workbook.ods"), "content.xml", |xml| {
            xml.replacen("<table:table-row ", &format!("{row}<table:table-row "), 1)
        })
    };
    refused(resampling(stray(1_000_000), SECONDS), &["cells", "stray"]);
    refused(resampling(stray(2_000_000), SECONDS), &["1048576 rows"]);
}

#[test]
fn other_formats_are_named() {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("daily.csv", zip::write::SimpleFileOptions::default()).unwrap();
    refused(
        resampling(archive.finish().unwrap().into_inner(), SECONDS),
        &["zip archive of `daily.csv`", "unpack"],
    );
    refused(resampling("\n<!DOCTYPE html>\n<p>Too many requests", SECONDS), &["web page"]);
    let tar = [&[0; 257][..], b"ustar"].concat();
    refused(resampling(gzip(&tar), SECONDS), &["tar archive"]);
    let mut locked = b"\xd0\xcf\x11\xe0".to_vec();
    locked.resize(1152, 0);
    locked.extend(crate::support::utf16("EncryptedPackage", u16::to_le_bytes));
    refused(resampling(locked, SECONDS), &["has a password"]);
}

#[test]
fn a_header_too_far_down_is_said_to_be() {
    let below = |titles| format!("{}seconds\n1\n2\n", "A remark\n".repeat(titles));
    assert_eq!(values(below(98), SECONDS), [1.0, 2.0]);
    for arguments in [SECONDS, ""] {
        let error = refused(resampling(below(150), arguments), &["row 151", "first 100 rows"]);
        assert_eq!(error.kind(), ErrorKind::Limit);
    }
}

#[test]
fn a_row_of_units_may_hold_only_a_dash() {
    for text in ["seconds\n-\n1\n2\n", "id,seconds\n,-\na,1\nb,2\n", "id,seconds\n–,–\na,1\nb,2\n"]
    {
        for arguments in [SECONDS, ""] {
            let model = resampling(text, arguments).unwrap();
            assert_eq!(numbers(&model), [1.0, 2.0]);
            assert!(model.notes()[0].contains("row 2 skipped as units"));
        }
    }
}

#[test]
fn a_covariance_is_matched_by_its_labels() {
    let read = |bytes: &[u8]| model_with(bytes, "[gaussian]\ncovariance = 'data.csv'");
    let model = read(&file("covariance-reordered.csv")).unwrap();
    assert_eq!(
        numbers(&model),
        [1500.25, 300.5, -200.75, 300.5, 2200.5, 120.25, -200.75, 120.25, 900.5]
    );
    assert!(model.notes()[0].contains("by their labels"));
    assert_eq!(numbers(&read(b",a,b\nb,1,3\na,2,1\n").unwrap()), [3.0, 1.0, 1.0, 2.0]);
    refused(read(b",a,b\nb,2,1\nc,1,2\n"), &["labels", "`b` and `a`"]);
}
