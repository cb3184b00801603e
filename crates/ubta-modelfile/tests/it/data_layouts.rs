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
    assert!(model.warnings()[0].message.contains("row 4"));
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
fn several_columns_come_from_the_same_rows() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, CLEAN).unwrap();
    let [seconds, id] = DataFile::new(file.path()).columns(["seconds", "ID"]).unwrap();
    assert_eq!((seconds.values(), id.values()), (&[12.5, 1300.0, 0.25][..], &[1.0, 2.0, 3.0][..]));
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
