//! Logs as programs write them: with no header, with odd times, and with text for numbers.

use crate::support::{codes, refused, resampling, values, workbook};

#[test]
fn a_file_with_no_header_is_read_by_the_numbers_of_its_columns() {
    let rows = [
        ["a", "2031-03-04 09:00:45", "7", "DONE"],
        ["b", "2031-03-04 09:00:47", "371", "DONE"],
        ["a", "2031-03-04 09:02:08", "1", "LOST"],
    ];
    let joined = |separator| rows.map(|row| row.join(separator) + "\n").concat();
    for bytes in [
        joined(",").into(),
        joined(";").into(),
        joined("\t").into(),
        workbook(&[("Log", &joined("|"))]),
    ] {
        assert_eq!(values(&bytes, "column=3, header=false"), [7.0, 371.0, 1.0]);
        assert_eq!(values(&bytes, "gaps=2, header=false"), [2.0, 81.0]);
        assert_eq!(values(&bytes, "column=3, header=false, where=\"`4` == 'DONE'\""), [7.0, 371.0]);
        refused(resampling(&bytes, "column=3"), &["header=false"]);
        refused(resampling(&bytes, "column='seconds'"), &["header=false"]);
        refused(resampling(&bytes, "column=9, header=false"), &["no column 9"]);
    }
    assert_eq!(values("1,5;2,5\n3,5;4,5\n", "column=2, header=false"), [2.5, 4.5]);
    refused(resampling("1,5\n3,25\n", "column=1, header=false"), &["ambiguous", "decimal=','"]);
    assert_eq!(values("1,5\n3,25\n", "column=1, header=false, decimal=','"), [1.5, 3.25]);
    let access = ["09:00:45", "09:01:00"]
        .map(|time| format!("::1 - - [04/Mar/2031:{time} +0000] \"GET /a b\" 200\n"));
    assert_eq!(values(access.concat(), "gaps=4, header=false"), [15.0]);
}

#[test]
fn the_times_of_programs_mail_and_web_servers_are_read() {
    for (first, second) in [
        ("Tue Mar  4 09:00:45 2031", "Wed Mar 05 09:00:47 2031"),
        ("Tue Mar  4 09:00:45 CET 2031", "Wed Mar  5 08:00:47 UTC 2031"),
        ("Tue Mar 4 09:00:45 2031 +0100", "Wed Mar 05 08:00:47 +0000 2031"),
        ("[04/Mar/2031:09:00:45 +0100]", "05/Mar/2031:03:00:47 -0500"),
        ("Tue, 04 Mar 2031 09:00:45 +0000 (UTC)", "Wed, 5 Mar 2031 04:00:47 EST"),
        ("20310304T090045", "20310305T090047"),
        ("04MAR31:09:00:45", "05MAR31:09:00:47"),
    ] {
        assert_eq!(
            values(format!("id;t\n1;{first}\n2;{second}\n"), "gaps='t'"),
            [86_402.0],
            "{first}"
        );
    }
    // With no year, the hour must not pass for one.
    refused(
        resampling("id,t\n1,Mar 04 09:00:45\n2,Mar 04 09:01:47\n", "gaps='t'"),
        &["Mar 04 09:00:45"],
    );
}

#[test]
fn counts_from_an_epoch_are_times_once_a_unit_is_stated() {
    for (first, second) in [
        ("1930381245", "1930381335"),
        ("1930381245250", "1930381335250"),
        ("1930381245250000001", "1930381335250000001"),
        ("47911.375520833", "47911.3765625"),
    ] {
        let text = format!("id,t\n1,{first}\n2,{second}\n");
        assert_eq!(values(&text, "gaps='t', unit='minutes'"), [1.5], "{first}");
        assert_eq!(values(&text, "gaps='t', unit='milliseconds'"), [90_000.0], "{first}");
    }
    let model = resampling("t\n1930381245250\n1930381335250\n", "gaps='t'").unwrap();
    assert!(
        codes(&model) == ["time-unit"]
            && model.warnings()[0].to_string().contains("unit='seconds'")
    );
    refused(
        resampling("t\n1.93038E+12\n1.93039E+12\n", "gaps='t', unit='seconds'"),
        &["lost its last digits"],
    );
    refused(resampling("t\n32400\n32490\n", "gaps='t', unit='minutes'"), &["plain numbers"]);
}

#[test]
fn gaps_above_a_limit_are_breaks() {
    assert_eq!(values("t\n1\n3\n900\n904\n", "gaps='t', max_gap=100"), [2.0, 4.0]);
    refused(resampling("t\n1\n3\n", "gaps='t', max_gap=1"), &["every gap is above"]);
}

#[test]
fn a_header_that_lacks_the_labels_cell_is_read_unless_a_cell_was_cut_in_two() {
    assert_eq!(
        values("excess,size\n20310101, -0.54,  0.45\n20310102, -0.05, -0.5\n", "column='excess'"),
        [-0.54, -0.05]
    );
    assert_eq!(values("a\tb\nx\t1\t2\ny\t3\t4\n", "column='b'"), [2.0, 4.0]);
    for cut in ["id,seconds\n1,12,5\n2,13,5\n", "id,seconds,name\n1,4.5,Doe,A\n2,5.5,Roe,B\n"] {
        refused(resampling(cut, "column='seconds'"), &["but the header has"]);
    }
}

#[test]
fn categories_are_numbered_in_sorted_order_and_listed() {
    let text = "site,id\nsouth,10\nNorth,2\neast,10\nnorth,9\n";
    assert_eq!(values(text, "column='site', categories=true"), [3.0, 2.0, 1.0, 2.0]);
    assert_eq!(values(text, "column='id', categories=true"), [3.0, 1.0, 3.0, 2.0]);
    let model = resampling(text, "column='site', categories=true").unwrap();
    assert!(model.notes()[0].ends_with("1 is `east`, 2 is `North`, 3 is `south`"));
    refused(resampling(text, "column='site'"), &["categories=true"]);
    refused(
        resampling("site,id\n,1\na,2\n", "column='site', categories=true"),
        &["row 2", "empty"],
    );
}

#[test]
fn a_column_of_decimal_commas_makes_points_thousands_in_any_file() {
    assert_eq!(
        values("price,change\n112.253,\"2,26%\"\n113.100,\"0,75%\"\n", "column='price'"),
        [112_253.0, 113_100.0]
    );
    assert_eq!(
        values("price,tags\n1.253,\"1,2\"\n1.100,a\n1.200,b\n", "column='price'"),
        [1.253, 1.1, 1.2]
    );
}
