//! `ubta fit garch` on files as they are downloaded.

use crate::support::{Folder, Ran, assert_says, number};

fn file(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/files/{name}.csv", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

fn fit(text: &str, flags: &str) -> Ran {
    Folder::new().with("data.csv", text).ubta(&format!("fit garch data.csv --json {flags}"))
}

/// The long-run variance of the 250 prices, in order.
const CLEAN: f64 = 1.078e-4;

#[track_caller]
fn assert_variance(ran: &Ran, expected: f64) {
    let json = ran.json();
    let [omega, alpha, beta] = ["omega", "alpha", "beta"].map(|key| number(&json[key]));
    let found = omega / (1.0 - alpha - beta);
    assert!((found - expected).abs() <= 5e-8, "{found}: {json}");
}

#[track_caller]
fn assert_clean(text: &str, flags: &str) {
    let ran = fit(text, &format!("--prices {flags}"));
    assert_eq!(ran.stderr, "", "{}", &text[..200]);
    assert_variance(&ran, CLEAN);
}

/// The same prices with the oldest first, as year, month, day and price.
fn days() -> Vec<(u32, u32, u32, f64)> {
    let day = |line: &str| {
        let cells = Vec::from_iter(line.split([',', '-']));
        let [year, month, day] = [0, 1, 2].map(|at| cells[at].parse().unwrap());
        (year, month, day, cells[3].parse().unwrap())
    };
    file("three-row-header").lines().skip(3).map(day).collect()
}

fn written(header: &str, backward: bool, row: impl Fn(u32, u32, u32, f64) -> String) -> String {
    let mut rows =
        Vec::from_iter(days().into_iter().map(|(y, m, d, price)| row(y, m, d, price) + "\n"));
    if backward {
        rows.reverse();
    }
    format!("{header}\n{}", rows.concat())
}

const MONTHS: [&str; 13] =
    ["", "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

#[test]
fn the_dates_put_the_rows_in_order() {
    let ran = fit(&file("newest-first"), "--prices");
    assert_variance(&ran, CLEAN);
    assert_says(ran.text(), &["turned round by the dates"]);
    assert_clean(&file("newest-first"), "--newest-first");

    let spellings: [fn(u32, u32, u32) -> String; 10] = [
        |y, m, d| format!("{y}-{m:02}-{d:02} 00:00:00-05:00"),
        |y, m, d| format!("{y}{m:02}{d:02}"),
        |y, m, d| format!("{d}/{m}/{y}"),
        |y, m, d| format!("{m}/{d}/{}", y % 100),
        |y, m, d| format!("{}/{m:02}/{d:02}", y % 100),
        |y, m, d| format!("{d:02}.{m:02}.{y}"),
        |y, m, d| format!("{d:02}.{m:02}.{}", y % 100),
        |y, m, d| format!("{d}-{}-{}", MONTHS[m as usize], y % 100),
        |y, m, d| format!("\"{} {d}, {y}\"", MONTHS[m as usize]),
        |_, m, d| (44_500 + 31 * m + d).to_string(),
    ];
    for spell in spellings {
        assert_clean(
            &written("Date,Close", true, |y, m, d, p| format!("{},{p}", spell(y, m, d))),
            "",
        );
    }
    let by_time = written("Close,When,Hour", true, |y, m, d, p| format!("{p},{y}-{m}-1,9:{d:02}"));
    assert_clean(&by_time, "--column Close");

    let stamped =
        written("Downloaded,Date,Close", true, |y, m, d, p| format!("2023-01-09,{y}-{m}-{d},{p}"));
    assert_clean(&stamped, "");
    let undated = written("id,data", false, |_, m, d, p| format!("{},{}", 31 * m + d, 10.0 * p));
    fit(&undated, "--prices").fails(2, "bad-data", &["several columns"]);

    // Sorted as text, or by price, rows are in no order of time.
    let text = written("Date,Close", false, |y, m, d, p| format!("{m}/{d}/{y},{p}"));
    let mut lines = Vec::from_iter(text.lines());
    lines[1..].sort_unstable();
    assert_clean(&lines.join("\n"), "");
}

#[test]
fn an_order_that_is_in_doubt_is_warned_of() {
    let forward = written("Date,Close", false, |y, m, d, p| format!("{y}-{m}-{d},{p}"));
    let ran = fit(&forward, "--prices --newest-first");
    assert_variance(&ran, CLEAN);
    assert_says(&ran.warning("row-order"), &["--newest-first contradicts"]);

    let unknown = written("Date,Close", true, |y, m, d, p| format!("{y}年{m}月{d}日,{p}"));
    assert_says(
        &fit(&unknown, "--prices").warning("row-order"),
        &["cannot be read", "--newest-first"],
    );
    assert_clean(&unknown, "--newest-first");
}

#[test]
fn a_day_with_no_price_is_left_out_and_counted() {
    for absent in [".", "null", "NA", "#N/A", "", "NaN", "-"] {
        let ran = fit(&file("holidays").replace(",.\n", &format!(",{absent}\n")), "--prices");
        assert_variance(&ran, 1.060e-4);
        assert_says(ran.text(), &["3 rows with no value left out"]);
    }
    assert_variance(&fit(&file("first-return-empty"), ""), CLEAN);

    let ran = fit(&file("holidays").replace(",.\n", ",closed\n"), "--prices");
    let condition = "--where \"RATE != 'closed'\"";
    ran.fails(2, "bad-data", &["row 19", "2 more rows", condition]);
    assert!(!ran.stderr.contains("data(") && !ran.stderr.contains("where="));
    assert_variance(
        &fit(&file("holidays").replace(",.\n", ",closed\n"), &format!("--prices {condition}")),
        1.060e-4,
    );
}

#[test]
fn each_sites_layout_gives_the_clean_fit() {
    assert_clean(&file("three-row-header"), "--column Close");
    let yahoo = written("Date,Open,Close,Adj Close,Volume", false, |y, m, d, p| {
        format!("{y}-{m:02}-{d:02},1,2,{p},20220103")
    });
    assert_clean(&format!("{yahoo}2022-12-19,null,null,null,null\n"), "--column 'Adj Close'");
    let nasdaq = written("Date, Close/Last, Volume", true, |y, m, d, p| {
        format!("{m:02}/{d:02}/{y}, ${p}, N/A")
    });
    assert_clean(&nasdaq, "");
    let investing =
        written("\u{feff}\"Date\",\"Price\",\"Vol.\",\"Change %\"", true, |y, m, d, p| {
            let cents = (p * 1000.0).round() as u32;
            format!(
                "\"{m:02}/{d:02}/{y}\",\"{},{:03}.{:02}\",\"\",\"-1.11%\"",
                cents / 100_000,
                cents / 100 % 1000,
                cents % 100
            )
        });
    assert_clean(
        &format!("{investing}\n\"Highest:1,712.20\",\"Lowest:1,348.70\"\n"),
        "--column Price",
    );

    let row = |y, m, d, p| format!("{y}-{m:02}-{d:02},{},{p},7,8", 1000.0 / p);
    for header in [
        "Price,Close,Close,Volume,Volume\nTicker,AAA,BBB,AAA,BBB\nDate,,,,",
        "Price,Close,,Volume,\nTicker,AAA,BBB,AAA,BBB\nDate,,,,",
        "Ticker,BBB,BBB,AAA,AAA\nPrice,Open,Close,Open,Close\nDate,,,,",
    ] {
        assert_clean(&written(header, false, row), "--column 'Close BBB'");
    }
    let flat = written("Date,Close\n,ZZZ", false, |y, m, d, p| format!("{y}-{m}-{d},{p}"));
    assert_clean(&flat, "--column Close");
}

#[test]
fn one_of_several_series_is_picked_by_a_condition() {
    let long = written("Date,Ticker,Close", true, |y, m, d, p| {
        format!("{y}-{m}-{d},AAA,{p}\n{y}-{m}-{d},BBB,{}", p + 0.5)
    });
    assert_says(&fit(&long, "--prices").stderr, &["row-order", "--where"]);
    assert_clean(&long, "--where \"Ticker == 'AAA'\"");
    fit(&long, "--where 'Ticker ='").fails(2, "usage", &["--where"]);
}

#[test]
fn a_long_run_variance_that_the_data_do_not_support_is_warned_of() {
    let ran = fit(&file("near-unit-root"), "--prices --column Close");
    assert_says(&ran.warning("near-unit-root"), &["47 times"]);
}

#[test]
fn a_damaged_workbook_is_an_error_and_no_panic() {
    let mut bytes = include_bytes!("../files/log.xls").to_vec();
    // This byte makes the reader go past the end of a record.
    bytes[3393] = 255;
    let ran = Folder::new().with("log.xls", bytes).ubta("fit garch log.xls --json");
    ran.fails(2, "bad-file", &["log.xls is not a workbook that can be read"]);
    assert!(!ran.stderr.contains("panicked"));
}
