//! Separators, encodings, headers, and rows that are not data.

use ubta_modelfile::{DataFile, Error, ErrorKind, Observations, limits};

use crate::support::{codes, refused, resampling, utf16, values};

const CLEAN: &str = "id,café,seconds\n1,né,12.5\n2,b,1300\n3,né,0.25\n";
const SECONDS: &str = "column='seconds'";

fn only_column(text: &str) -> Result<Observations, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    DataFile::new(file.path()).only_column()
}

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    let semicolons = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\r\r\n"),
        CLEAN.trim_end().to_owned(),
        format!("{CLEAN}\x1a"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', " ,  "),
        CLEAN.replace(',', ",\u{a0}"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace("5\n", "5,\n").replace("0\n", "0,\n"),
        CLEAN.replace('\n', "\n\n  \n,,\n"),
        CLEAN.to_uppercase(),
        CLEAN.replace('é', "e\u{301}"),
        CLEAN.replace(",b,", ", \"b, \"\"c\"\"\nd\","),
        CLEAN.replace(",b,", ",a;b;c;d,"),
        CLEAN.replace("1300", "\"1,300\""),
        CLEAN.replace("12.5", "=\"12.5\""),
        CLEAN.replace("seconds\n", "seconds\n,,(s)\n"),
        CLEAN.replace("seconds\n", "seconds\n$,,s\n"),
        CLEAN.replace("\n2,", "\n\u{feff}ID,café,seconds\n2,"),
        semicolons.clone(),
        semicolons.replace("1300", "1.300"),
        semicolons.replace("1300", "1\u{202f}300,00"),
        format!("sep=;\n{semicolons}"),
        format!("\"SEP=:\"\n{}", CLEAN.replace(',', ":")),
        format!("Seconds\nExported;2024-03-01;by hand\n\n{CLEAN}"),
        format!("Calls, in seconds, by café\n{semicolons}"),
        format!("{CLEAN}Total,,1312.75\nAverage:,,437.6\n"),
        format!("```csv\n{CLEAN}```\n"),
    ];
    let mut files: Vec<_> = texts.map(String::into_bytes).into();
    files.push(CLEAN.chars().map(|c| c as u8).collect());
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark}{}", CLEAN.replace(',', "\t").replace('\n', "\r\n"));
        files.extend([utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes)]);
    }
    for bytes in files {
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        let model =
            resampling(&bytes, SECONDS).unwrap_or_else(|error| panic!("{shown:?}: {error}"));
        assert_eq!(crate::support::numbers(&model), [12.5, 1300.0, 0.25], "{shown:?}");
        assert_eq!(
            values(&bytes, "column='seconds', where=\"café == 'né'\""),
            [12.5, 0.25],
            "{shown:?}"
        );
    }
}

#[test]
fn the_note_accounts_for_every_row() {
    let text = "Calls\n\nkind,time\n-,s\na,1\n\nb,7\nkind,time\na,3\nTotal,11\n";
    let model = resampling(text, "column='time', where=\"kind == 'a'\"").unwrap();
    let expected = "column `time`: 2 values, mean 2, sd 1.41421, from 1 to 3; 1 row left out by `where`; \
        the header is row 3; 1 repeated header skipped; row 4 skipped as units; \
        row 10 skipped as a summary (`Total`); 1 empty row skipped";
    assert!(model.notes()[0].ends_with(expected), "{}", model.notes()[0]);
    assert!(model.notes()[1].contains("simulation error only"));
}

#[test]
fn a_category_called_average_is_data() {
    assert_eq!(values("rating,seconds\naverage,1\ngood,2\naverage,3\n", SECONDS), [1.0, 2.0, 3.0]);
}

#[test]
fn a_total_without_a_label_is_kept_and_flagged() {
    let model = resampling("seconds\n3\n1\n4\n2\n10\n", SECONDS).unwrap();
    assert_eq!(codes(&model), ["totals-row"]);
    assert_eq!(crate::support::numbers(&model).len(), 5);
}

#[test]
fn totals_amid_the_data_are_flagged() {
    let model = resampling("day,seconds\nMon,3\nMon,1\nMon Total,4\nTue,2\n", SECONDS).unwrap();
    assert_eq!(codes(&model), ["totals-row"]);
    assert!(model.warnings()[0].to_string().contains("row 4"));
}

#[test]
fn a_bad_cell_is_named_by_file_row_and_column() {
    for bad in ["n/a", "NaN", "inf", "#DIV/0!", "about 3", "1e999", "1.2.3", "--1", "10²"] {
        let text = format!("Title\r\n\r\nnote,seconds\r\n\"two\r\nlines\",1\r\n\r\nx,{bad}\r\n");
        let error = refused(resampling(text, SECONDS), &["data.csv, row 7, column `seconds`", bad]);
        assert_eq!(error.kind(), ErrorKind::Data);
    }
    let gap = "id,seconds\n1,5\n2,\n3,6\n";
    refused(resampling(gap, SECONDS), &["row 3", "empty", "where=\"seconds != ''\""]);
    assert_eq!(
        values(gap, "column='seconds', where=\"seconds != '' and seconds > 0\""),
        [5.0, 6.0]
    );
}

#[test]
fn broken_rows_are_refused_and_not_swallowed() {
    let open = "seconds,note\n1,\"oops\n2,b\n3,c\n";
    refused(resampling(open, SECONDS), &["quote that is never closed", "row 2"]);
    refused(
        resampling(open.replace('c', "\"c").replace("se\"c", "sec"), SECONDS),
        &["never closed"],
    );
    refused(resampling("id,seconds\n1,2\n2,3,5\n", SECONDS), &["row 3", "3 cells"]);
    refused(resampling("seconds,id,note\n1,1,\n2,5,2,\n", SECONDS), &["row 3", "4 cells"]);
}

#[test]
fn a_missing_or_doubled_column_is_explained() {
    refused(
        resampling(CLEAN, "column='secnods'"),
        &["no column `secnods`", "did you mean `seconds`?"],
    );
    refused(resampling(CLEAN.replace(',', ";"), "column='x'"), &["`id`, `café` and `seconds`"]);
    refused(resampling("1,2\n3,4\n", SECONDS), &["no header"]);
    refused(resampling("Seconds,SECONDS\n1,2\n", SECONDS), &["columns 1 and 2"]);
    assert_eq!(values("Seconds,seconds\n1,2\n", SECONDS), [2.0]);
    assert_eq!(values("id,Serv Time\n1,2\n", "column='serv_time'"), [2.0]);
    refused(resampling("id,seconds\n", SECONDS), &["no rows of data"]);
    refused(resampling("\n", SECONDS), &["is empty"]);
    refused(resampling([0, 1, 2, 3].repeat(100), SECONDS), &["not a text file"]);
}

#[test]
fn a_single_column_needs_no_name() {
    for text in [
        "RATE\n   0.5   \n  -1.25  \n",
        "0.5\n-1.25\n",
        "# Source: a bank\nS&P 500\n0.5\n-1.25\n",
        "Rates\nEUR2USD\n0.5\n-1.25\n",
        "rate\n0,5\n-1,25\n",
        "rate;\n0,5;\n-1,25;\n",
        "Returns, daily\n\nS&P 500\n0.5\n-1.25\n",
        "date,rate\n2024-01-01,0.5\n2024-01-02,-1.25\n",
    ] {
        assert_eq!(only_column(text).unwrap().values(), [0.5, -1.25], "{text:?}");
    }
    for text in ["rate\nNaN\n1\n", "rate\nabout 2\n1\n", "rate\n#REF!\n1\n", "\nn/a\n1\n"] {
        refused(only_column(text), &["row 2", "not a number"]);
    }
    refused(only_column("a,b\n1,2\n"), &["several columns", "`a` and `b`"]);
    refused(only_column("1,52\n2,47\n"), &["no header"]);
}

#[test]
fn a_value_knows_its_row() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, CLEAN).unwrap();
    let id = DataFile::new(file.path()).column("ID").unwrap();
    assert_eq!(id.values(), [1.0, 2.0, 3.0]);
    assert!(id.origin(2).ends_with("column `id`, row 4"));
}

#[test]
fn a_file_past_a_limit_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(limits::DATA_FILE_BYTES + 1).unwrap();
    let error = refused(DataFile::new(file.path()).only_column(), &["512 MiB"]);
    assert_eq!(error.kind(), ErrorKind::Limit);
    let wide = format!("seconds{}\n1\n", ",x".repeat(limits::DATA_COLUMNS));
    refused(resampling(wide, SECONDS), &["more than 16384 columns"]);
}

#[test]
fn a_million_rows_load() {
    let rows: String = (0..1_000_000).map(|i| format!("{i};{},5\n", i % 1000)).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("id;seconds\n{rows}")).unwrap();
    let seconds = DataFile::new(file.path()).column("seconds").unwrap();
    assert_eq!((seconds.values().len(), seconds.mean()), (1_000_000, 500.0));
}

#[test]
fn data_frames_are_read_as_pandas_and_r_write_them() {
    for text in [
        ",s\n0,1.5\n1,3\n",
        "\ts\n0\t1.5\n1\t3\n",
        "\"\",\"s\"\n\"1\",1.5\n\"2\",3\n",
        "\"\";\"s\"\n\"1\";1,5\n\"2\";3\n",
        "\"s\"\n\"1\" 1.5\n\"2\" 3\n",
        "\"s\"\n\"1\",1.5\n\"2\",3\n",
        "\"kind\" \"s\"\n\"1\" \"a b\" 1.5\n\"2\" \"c\" 3\n",
        "\"kind\" \"s\"\n\"a b\" 1.5\n\"c\" 3\n",
        "\"s\"\t\"kind\"\n\"first\"\t1.5\t\"a\"\n\"second\"\t3\tNA\n",
        "\"s\",\"kind\"\n\"1.5\",\"a\",\n\"3\",\"b\",\n",
        "\"Calls\"\n\"kind\",\"s\"\n\"a\",1.5\n\"b\",3\n",
        ",kind,s\n0,s,1.5\n1,t,3\n",
    ] {
        assert_eq!(values(text, "column='s'"), [1.5, 3.0], "{text:?}");
        assert_eq!(only_column(text).unwrap().values(), [1.5, 3.0], "{text:?}");
    }
    assert_eq!(only_column(",0\n0,1.5\n1,3\n").unwrap().values(), [1.5, 3.0]);
}

#[test]
fn row_names_without_quotes_are_not_guessed_at() {
    refused(resampling("id,seconds\n1,12,5\n2,13,5\n", SECONDS), &["row 2", "row names"]);
    let lone = "seconds\n1,15\n2,30\n3,45\n4,12\n5,7\n";
    refused(resampling(lone, SECONDS), &["row 2", "ambiguous", "decimal=','"]);
    assert_eq!(values(lone, "decimal=','"), [1.15, 2.3, 3.45, 4.12, 5.7]);
    assert_eq!(values(format!(",{lone}"), SECONDS), [15.0, 30.0, 45.0, 12.0, 7.0]);
}

#[test]
fn an_identifier_is_not_taken_for_the_only_column_beside_durations() {
    refused(only_column("id,length\n17,0:01:30\n18,0:02:00\n"), &["several columns"]);
    for text in ["who,length\na,0:01:30\nb,0:02:00\n", "length\n0:01:30\n0:02:00\n"] {
        assert_eq!(only_column(text).unwrap().values(), [90.0, 120.0]);
    }
}

#[test]
fn rows_of_data_never_pass_for_titles() {
    let joined = "id,seconds\n1,5\n2,6\nid,seconds,note\n3,7,a\n";
    refused(resampling(joined, SECONDS), &["rows 1 and 4 are different headers"]);
    refused(only_column("a,1\nb,NA\nc,3\nd,4\n"), &["header"]);
    assert_eq!(values("Calls\n,,\nseconds\n5\n6\n", SECONDS), [5.0, 6.0]);
}

const FIVE: &str = "who,seconds\nAda,3\nBo,1\nCy,4\nDi,2\nMax,11\n";

#[test]
fn summaries_below_the_data_are_skipped() {
    for rows in [
        "",
        "Total,21\n",
        "Total,21\nAverage,4.2\nStd dev,3.96\nCount,5\n",
        "Std. Dev.:,3.96\nSTDEV,3.96\nStandard deviation,3.96\nVariance,15.7\nMedian,3\n",
        "Mean (s),4.2\nSD,3.96\nMin,1\nN,5\n",
        ",21\n,4.2\n",
        "\n,4.2\n,21\nStd dev,3.96\n",
    ] {
        let model = resampling(format!("{FIVE}{rows}"), SECONDS).unwrap();
        assert_eq!(crate::support::numbers(&model), [3.0, 1.0, 4.0, 2.0, 11.0], "{rows:?}");
        assert_eq!(
            (model.warnings(), model.notes()[0].contains("skipped")),
            (&[][..], !rows.is_empty())
        );
    }
    assert_eq!(values("id,seconds\n1,3\n2,5\nMin,3\nMax,5\n", SECONDS), [3.0, 5.0]);
    assert_eq!(values("seconds\n3\n1\n4\n2,5\n10,5\n2,63\n", SECONDS), [3.0, 1.0, 4.0, 2.5]);
}

#[test]
fn doubtful_summaries_are_kept_and_flagged() {
    let many: String = (0..40).map(|i| format!("x,{}\n", 10 + i * 7 % 11)).collect();
    let sum: u32 = (0..40).map(|i| 10 + i * 7 % 11).sum();
    for text in [
        format!("{FIVE},21\n,3.96\n"),
        format!("{FIVE}Average time,4.2\n"),
        format!("{FIVE}Average,4.2\n90th percentile,8.2\n"),
        format!("who,seconds\n{many},15\n,{sum}.2\n,3.2\n,40\n"),
    ] {
        assert!(codes(&resampling(&text, SECONDS).unwrap()).contains(&"totals-row"), "{text}");
    }
}
