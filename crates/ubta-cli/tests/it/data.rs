//! Queues whose service times come from files with the quirks of real ones.

use crate::support::{Folder, assert_says, queue, run};

const SECONDS: [u32; 10] = [31, 12, 58, 20, 9, 44, 95, 17, 26, 38];

/// Pollaczek and Khinchine's mean wait, with a mean gap of 45.
fn mean_wait() -> f64 {
    let moment =
        |power| SECONDS.iter().map(|&time| f64::from(time).powi(power)).sum::<f64>() / 10.0;
    moment(2) / (2.0 * (45.0 - moment(1)))
}

fn model(data: &str) -> String {
    queue("exponential(mean=45)", &format!("data({data})"), "wait = 'wait'")
}

fn clock(seconds: u32) -> String {
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn file(heading: &str, row: impl Fn(u32, u32) -> String) -> String {
    (0..).zip(SECONDS).fold(heading.to_owned(), |text, (index, time)| text + &row(index, time))
}

#[test]
fn untidy_files_give_the_result_of_their_plain_values() {
    let listed = run(&model(&format!("values={SECONDS:?}")), "--method sulr");
    let expected = listed.gives(&[mean_wait()]).json();
    assert_says(&expected["notes"].to_string(), &["10 values, mean 35", "simulation error only"]);

    let booths = file("Arrived,inter.arr.sec,Serv_time_sec\r\n", |index, time| {
        format!("{},0,{time}\r\n", clock(30_000 + index % 4 * 100))
    });
    let canteen = file("\u{feff}wk,wmd,wsd\n", |index, time| {
        let start = 43_200 + 100 * index;
        format!("{},{},{}\n", clock(start - 5), clock(start), clock(start + time))
    });
    let bank = file("line\toutcome\tser_time\n", |index, time| {
        format!("AA{index}\tHANG\t0\nAA{index}\tAGENT\t{time}\n")
    });
    for (contents, arguments) in [
        (booths, "column='Serv_time_sec'"),
        (canteen, "start='wmd', end='wsd'"),
        (bank, "column='ser_time', where=\"outcome == 'AGENT'\""),
    ] {
        let folder = Folder::of(&model(&format!("file='log.csv', {arguments}")));
        let json = folder.with("log.csv", contents).run("--method sulr --json").json();
        assert_eq!(json["measures"], expected["measures"], "{arguments}");
    }
}

#[test]
fn a_trend_in_the_data_is_a_warning() {
    let rising = Vec::from_iter(1..40);
    assert_says(
        &run(&model(&format!("values={rising:?}")), "--steps 1e5").warning("trend"),
        &["rises"],
    );
}

#[test]
fn faults_in_data_name_their_place() {
    let folder = Folder::of(&model("file='log.csv', column='seconds'"));
    folder.run("--json").fails(2, "bad-file", &["log.csv"]);
    let folder = folder.with("log.csv", "id,second\n1,20\n2,30\n");
    folder.run("--json").fails(2, "bad-data", &["seconds", "`second`"]);
    let folder = folder.with("log.csv", "id,seconds\n1,20\n2,3O\n3,25\n");
    folder.run("--json").fails(2, "bad-data", &["log.csv", "row 3", "3O"]);
    run(&model("values=[]"), "").fails(2, "bad-model", &["empty"]);
    run(&model("values=[1, 2], unit='minutes'"), "").fails(
        2,
        "bad-model",
        &["`unit` goes with `file`"],
    );
    run(&model("values=[1, -2]"), "").fails(2, "bad-data", &["-2 is negative"]);
}
