//! The data's error and a sweep's differences, in every form.

use crate::support::{Folder, assert_says, mm1, number, queue};

/// With one server the data cannot show that it is stable, and with a rate of 2 it is not.
fn folder() -> Folder {
    let times = Vec::from_iter((0..60).map(|row| f64::from(row * 37 % 60) / 30.0));
    let measures = "mean_wait = 'wait'\nin_time = 'wait <= 1'";
    Folder::of(&queue("exponential(rate=0.95)", &format!("data(values={times:?})"), measures))
}

const SWEEP: &str = "--steps 2e6 --vary servers=1,2";

#[test]
fn json_and_csv_have_the_second_interval_and_the_differences() {
    let json = folder().run(&format!("{SWEEP} --json")).json();
    let [open, _, closed, _] = &json["measures"].as_array().unwrap()[..] else { panic!("{json}") };
    assert!(open["with_data_error"]["low"].is_f64() && open["with_data_error"]["high"].is_null());
    let ends = ["low", "high"].map(|end| number(&closed["with_data_error"][end]));
    assert!(ends[0] < number(&closed["low"]) && number(&closed["high"]) < ends[1]);
    assert_says(
        &json["notes"].to_string(),
        &["independent and representative", "about 50 rows", "unstable"],
    );

    let difference = &json["differences"][0];
    assert_eq!(
        (&difference["name"], &difference["from"], &difference["to"]),
        (&open["name"], &open["setting"], &closed["setting"])
    );
    assert_eq!(
        number(&difference["estimate"]),
        number(&closed["estimate"]) - number(&open["estimate"])
    );
    assert!(
        number(&difference["std_error"]) > 0.0
            && number(&difference["low"]) < number(&difference["high"])
    );

    let csv = folder().run(&format!("{SWEEP} --csv"));
    let rows = Vec::from_iter(csv.text().lines());
    assert!(
        rows[0].ends_with(",warnings,with_data_error_low,with_data_error_high")
            && rows[1].ends_with(',')
    );
    assert!(rows[3].ends_with(&format!("{},{}", ends[0], ends[1])));
    assert_says(&csv.stderr, &["1 → 2"]);
}

#[test]
fn it_is_null_where_it_is_off_or_there_are_no_data_and_shards_say_that_they_lack_it() {
    let folder = folder();
    let off = folder.run(&format!("{SWEEP} --json --data-error off")).json();
    for json in [&off, &Folder::of(&mm1(0.5)).run("--json").json()] {
        assert_eq!(json["measures"][0].get("with_data_error"), Some(&serde_json::Value::Null));
    }
    (1..=2)
        .for_each(|n| _ = folder.run(&format!("{SWEEP} --shard {n}/2 --output {n}.shard")).text());
    let merged = folder.ubta("merge 1.shard 2.shard --json").json();
    assert_eq!(
        (&merged["measures"], &merged["differences"]),
        (&off["measures"], &off["differences"])
    );
    assert_says(&merged["notes"].to_string(), &["data's error is left out"]);
}

#[test]
fn the_report_leads_with_plots_and_says_once_what_never_changes() {
    let folder = folder();
    folder.run("--steps 1e6 --set arrivals.rate=1.5 --vary servers=1..3 --report out.html").text();
    let page = folder.read("out.html");
    assert!(page.find("<svg").unwrap() < page.find("<table").unwrap());
    let plots = &page[..page.find("<table").unwrap()];
    assert_eq!(
        (plots.matches("class=\"band\"").count(), plots.matches(">unstable</text>").count()),
        (2, 2)
    );
    let table = page.split("<table").nth(1).unwrap();
    assert_eq!((table.matches("<tr>").count(), table.matches("scope=\"col\"").count()), (4, 3));
    for sentence in ["Waits exclude service", "mean service time", "resampled from"] {
        assert_eq!(page.matches(sentence).count(), 1, "{sentence}");
    }
}
