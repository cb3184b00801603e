//! Workbooks.

use crate::support::{edited, file, refused, resampling, values, workbook, workbook_from};

const CALLS: &str = "Calls\n\n|Seconds|began|ended|at\n\
    |1.234|@45352.5|@45352.500694444|@0.999305555555556\n\
    |987|@45352.75|@45352.751388889|@0.000694444444444";

#[test]
fn numbers_dates_and_clock_times_are_read_from_their_cells() {
    let file = workbook(&[("Notes", "Made by hand"), ("Calls", CALLS), (".Old", CALLS)]);
    assert_eq!(values(&file, "column='seconds'"), [1.234, 987.0]);
    assert_eq!(values(&file, "start='began', end='ended'"), [60.0, 120.0]);
    assert_eq!(values(&file, "gaps='at'"), [120.0]);
    assert_eq!(values(&file, "column='seconds', where=\"began > '2024-03-01 13:00'\""), [987.0]);
}

#[test]
fn several_sheets_that_fit_need_a_choice() {
    let file = workbook(&[("March", "x\n1"), ("April", "x\n2")]);
    refused(resampling(&file, "column='x'"), &["`March` and `April`", "`sheet`"]);
    assert_eq!(values(&file, "column='x', sheet='april'"), [2.0]);
    refused(resampling(&file, "column='x', sheet='Apirl'"), &["did you mean `April`?"]);
    refused(resampling("x\n1\n", "column='x', sheet='April'"), &["not a workbook"]);
}

#[test]
fn a_bad_cell_is_named_by_sheet_row_and_column() {
    let file = workbook(&[("Calls", "\nid|x\n1|2\n\n2|#DIV/0!")]);
    refused(resampling(file, "column='x'"), &["sheet `Calls`, row 5, column `x`: `#DIV/0!`"]);
}

#[test]
fn a_damaged_workbook_is_explained() {
    let file = workbook(&[("Calls", CALLS)]);
    refused(
        resampling(&file[..file.len() / 2], "column='x'"),
        &["not a workbook that can be read"],
    );
    refused(
        resampling(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "column='x'"),
        &["save it again as .xlsx"],
    );
}

#[test]
fn a_formula_with_no_saved_value_is_not_an_empty_row() {
    let file = workbook(&[("Calls", "x\n1\n2\n=A2+A3")]);
    refused(resampling(file, "column='x'"), &["row 4", "no saved value"]);
    assert_eq!(values(workbook(&[("Calls", "id|x\na|1\nTotal|=SUM(B2:B2)")]), "column='x'"), [1.0]);
}

#[test]
fn a_formula_with_no_saved_value_picks_no_rows_and_makes_no_period() {
    let file = workbook(&[("Calls", "x|kind\n1|a\n2|=B2\n3|a")]);
    for arguments in ["column='x', where=\"kind == 'a'\"", "gaps='x', by='kind'"] {
        refused(resampling(&file, arguments), &["row 3, column `kind`", "no saved value"]);
    }
}

#[test]
fn dates_count_from_the_workbooks_own_epoch() {
    let sheets = [("Calls", "x|at\n1|@43890.5\n2|@45352.5")];
    let arguments = "column='x', where=\"at == '2024-03-01'\"";
    assert_eq!(values(workbook_from(1904, &sheets), arguments), [1.0]);
    assert_eq!(values(workbook_from(1900, &sheets), arguments), [2.0]);
}

#[test]
fn a_sheets_exact_name_chooses_it() {
    let file = workbook(&[("1.11", "x\n1"), ("11.1", "x\n2")]);
    assert_eq!(values(&file, "column='x', sheet='11.1'"), [2.0]);
}

#[test]
fn a_data_frames_index_is_passed_over() {
    assert_eq!(values(workbook(&[("Sheet1", "|x\n0|1.5\n1|3")]), ""), [1.5, 3.0]);
}

const SECONDS: &str = "column='seconds'";

/// A spreadsheet with a heading, and then these rows.
fn ods(rows: &str) -> Vec<u8> {
    edited(&file("covered-cell.ods"), "content.xml", |xml| {
        let (head, tail) =
            (xml.find("</table:table-row>").unwrap(), xml.find("</table:table>").unwrap());
        format!("{}</table:table-row>{rows}{}", &xml[..head], &xml[tail..])
    })
}

#[test]
fn a_formula_whose_result_is_empty_is_an_empty_cell() {
    assert_eq!(values(file("blank-formulas.ods"), SECONDS), [1.0, 2.0, 3.0]);
    let uncomputed =
        edited(&file("blank-formulas.ods"), "content.xml", |xml| xml.replace("<text:p/>", ""));
    refused(resampling(uncomputed, SECONDS), &["row 5", "no saved value"]);
    let xlsx = edited(&workbook(&[("S", "seconds\n1\n2\n=A2")]), "xl/worksheets/1.xml", |xml| {
        xml.replace("<c r='A4'>", "<c r='A4' t='str'>")
    });
    assert_eq!(values(xlsx, SECONDS), [1.0, 2.0]);
}

#[test]
fn what_a_merged_cell_covers_is_not_read() {
    let xlsx = workbook(&[("S", "id|seconds\n1|1\n2|2\n3|9")]);
    let xlsx = edited(&xlsx, "xl/worksheets/1.xml", |xml| {
        xml.replace("</sheetData>", "</sheetData><mergeCells><mergeCell ref='B3:B4'/></mergeCells>")
    });
    for bytes in [file("covered-cell.ods"), xlsx] {
        refused(resampling(&bytes, SECONDS), &["row 4", "empty"]);
        assert_eq!(values(&bytes, "column='seconds', where=\"seconds != ''\""), [1.0, 2.0]);
    }
}

#[test]
fn a_small_file_that_stands_for_a_huge_sheet_is_read_or_refused_in_little_memory() {
    refused(resampling(file("stray-cell.xls"), SECONDS), &["2097152 cells", "stray cell"]);
    refused(resampling(file("repeated-text.ods"), SECONDS), &["repeats a text"]);
    let stray = ods(
        "<table:table-row table:number-rows-repeated='2'><table:table-cell table:number-columns-repeated='2' office:value='4'/></table:table-row>\
 <table:table-row table:number-rows-repeated='1000000'><table:table-cell/></table:table-row>\
 <table:table-row><table:table-cell table:number-columns-repeated='9000'/><table:table-cell office:value='1'/></table:table-row>",
    );
    assert_eq!(values(stray, "column='seconds', where=\"id != ''\""), [4.0, 4.0]);
}

#[test]
fn a_cells_text_is_that_of_its_own_paragraphs() {
    let sheet = ods(
        "<table:table-row><table:table-cell office:value-type='string'><office:annotation><text:p>a note</text:p></office:annotation>\
 <text:p>R<text:span>&amp;</text:span>D<text:s/>&#233;</text:p></table:table-cell><table:table-cell office:value='7.5'><text:p>8</text:p></table:table-cell></table:table-row>",
    );
    assert_eq!(values(&sheet, "column='seconds', where=\"id == 'R&D é'\""), [7.5]);
    let hidden = edited(&sheet, "content.xml", |xml| {
        let style = "<style:style style:name='h'><style:table-properties table:display='false'/></style:style><office:body>";
        xml.replace("<office:body>", style)
            .replace("<table:table ", "<table:table table:style-name='h' ")
    });
    refused(resampling(&hidden, SECONDS), &["no sheet"]);
    assert_eq!(values(&hidden, "column='seconds', sheet='S'"), [7.5]);
    refused(
        resampling(
            edited(&sheet, "content.xml", |xml| {
                xml[..xml.find("</table:table>").unwrap()].to_owned()
            }),
            SECONDS,
        ),
        &["cut short"],
    );
}
