//! Censored data, data in blocks, and warnings about data that a queue would misuse.

use crate::support::{codes, model, model_with, refused, resampling};

const WAITS: &str = "wait,outcome\n0,served\n2,left\n3,served\n5,left\n5,served\n9,served\n";

fn queue(keys: &str) -> String {
    format!("[queue]\narrivals = 'exponential(mean=4)'\nservice = 'exponential(mean=3)'\n{keys}")
}

fn patience(arguments: &str) -> String {
    queue(&format!("patience = '''data(file='data.csv', {arguments})'''"))
}

/// One of five ends at 2, and one of the two who outlast 5 at 5, so 0.4 is left at 9. The tail's mean is 24 / 2.
#[test]
fn censored_times_get_the_product_limit_estimate_and_an_exponential_tail() {
    let said = "4 values censored, so the Kaplan–Meier estimate has a mean of 10.8, with 40% of its probability in an \
                exponential tail beyond 9";
    let stamps = "came,began,ended\n0,0,4\n1,,3\n2,5,9\n3,,8\n4,9,12\n5,14,20\n";
    let listed = "patience = 'data(values=[0, 2, 3, 5, 5, 9], censored=[1, 0, 1, 0, 1, 1])'";
    for model in [
        model_with(WAITS, &patience("column='wait', censored=\"outcome == 'served'\"")),
        model_with(
            stamps,
            &patience("start='came', end='began', event_end='ended', censored=\"began != ''\""),
        ),
        model(&queue(listed)),
    ] {
        let model = model.unwrap();
        assert!(model.notes()[0].ends_with(said), "{:?}", model.notes());
        assert_eq!(codes(&model), [""; 0]);
    }
}

/// Twenty of 2,000 end, evenly among the others, and one of them is the longest.
#[test]
fn the_last_few_rows_do_not_carry_the_whole_tail() {
    let rows =
        (1..=2000).map(|row| format!("{row},{}\n", if row % 100 == 0 { "left" } else { "served" }));
    let text = format!("wait,outcome\n{}", String::from_iter(rows));
    let model =
        model_with(text, &patience("column='wait', censored=\"outcome == 'served'\"")).unwrap();
    assert!(
        model.notes()[0].contains("97% of its probability in an exponential tail beyond 1952"),
        "{:?}",
        model.notes()
    );
}

#[test]
fn a_patience_from_those_who_gave_up_alone_gets_a_warning() {
    let model = model_with(WAITS, &patience("column='wait', where=\"outcome == 'left'\"")).unwrap();
    assert_eq!(codes(&model), ["censored-patience"]);
    assert!(model.warnings()[0].to_string().contains("censored=\"not (outcome == 'left')\""));

    let coded = "t,k\n1,1\n2,2\n3,1\n4,1\n";
    let (service, patience) = (
        "data(file='data.csv', column='t', where='k == 1')",
        "data(file='data.csv', column='t', where='k == 2')",
    );
    let station = format!("service = \"{service}\"\npatience = \"{patience}\"");
    let network = format!(
        "[network]\narrivals = 'exponential(mean=9)'\nenter = 'a'\n[network.stations.a]\n{station}"
    );
    assert_eq!(codes(&model_with(coded, &network).unwrap()), ["censored-patience"]);
    // A survey of patience may be narrowed to one site.
    assert_eq!(
        codes(&model_with(coded, &self::patience("column='t', where='k == 1'")).unwrap()),
        [""; 0]
    );
}

#[test]
fn serial_correlation_offers_blocks_where_they_work_and_they_end_the_warning() {
    let values = (0..400).map(|row| format!("{}\n", 1 + row % 3 + 10 * ((row + 10) / 20 % 2)));
    let text = format!("gap\n{}", String::from_iter(values));
    let arrivals = |more: &str| {
        format!(
            "[queue]\narrivals = \"data(file='data.csv'{more})\"\nservice = 'constant(value=1)'"
        )
    };
    assert!(
        model_with(&text, &arrivals("")).unwrap().warnings()[0]
            .to_string()
            .contains("block='auto'")
    );
    let model = model_with(&text, &arrivals(", block='auto'")).unwrap();
    assert!(
        codes(&model).is_empty() && model.notes()[0].contains("in blocks with a mean length of")
    );

    let day = |more: &str| {
        format!(
            "[queue]\nservice = \"data(file='data.csv'{more})\"\n[schedule]\ninterval = 60\narrivals = [1, 2]"
        )
    };
    assert!(!model_with(&text, &day("")).unwrap().warnings()[0].to_string().contains("block"));
    refused(
        model_with(&text, &day(", block=20")),
        &["service cannot have a `block`", "no [schedule]"],
    );
}

#[test]
fn schemes_that_make_no_sense_are_refused() {
    for (arguments, words) in [
        ("column='wait', block=0.5", "at least 1"),
        ("column='wait', block='long'", "or 'auto'"),
        ("column='wait', censored='wait >= 0'", "no value is known"),
        ("column='wait', censored='wait > 3', block=2", "`censored` and `block` together"),
        ("column='wait', censored='wait > 3', event_end='wait'", "`event_end` goes with `end`"),
        ("column='wait', max_gap=3", "`max_gap` goes with `gaps`"),
    ] {
        refused(resampling(WAITS, arguments), &[words]);
    }
    refused(
        model(&queue("patience = 'data(values=[1, 2], censored=[1])'")),
        &["a 0 or a 1 for each of the 2"],
    );
    refused(
        model(&queue("patience = 'mixture(probs=[1], laws=[data(values=[1, 2], block=2)])'")),
        &["mixture"],
    );
    let posterior = "[posterior]\nstart.m = 0\ndata.y = 'data(values=[1, 2], block=2)'\nlog_density = 'sum(-(y - m)^2)'";
    refused(model(posterior), &["taken whole"]);
}

#[test]
fn counts_that_are_taken_for_gaps_get_a_warning_whose_schedule_reads_the_file() {
    let arrivals = "arrivals = \"data(file='data.csv', column='n')\"";
    let queue = format!("[queue]\n{arrivals}\nservice = 'exponential(mean=30)'");
    for times in
        [["7:00", "7:30", "8:00", "8:30"], ["7:00-7:30", "7:30-8:00", "8:00-8:30", "8:30-9:00"]]
    {
        let text = format!(
            "from,n\n{}",
            String::from_iter(
                times.iter().zip([93, 98, 84, 99]).map(|(a, b)| format!("{a},{b}\n"))
            )
        );
        let model = model_with(&text, &queue).unwrap();
        let message = model.warnings()[0].to_string();
        assert!(
            ["[schedule]", "interval = 1800", arrivals].iter().all(|own| message.contains(own)),
            "{message}"
        );
        let day = format!(
            "[queue]\nservice = 'exponential(mean=3)'\n[schedule]\ninterval = 1800\n{arrivals}"
        );
        assert_eq!(
            model_with(&text, &day).unwrap().timetable().unwrap().arrivals,
            [93.0, 98.0, 84.0, 99.0]
        );
    }
    let named = queue.replace("'n'", "'calls'");
    assert_eq!(
        codes(&model_with("hour,calls\n7,93\n8,98\n", &named).unwrap()),
        ["interval-counts"]
    );
    assert_eq!(
        codes(&model_with("at,n\n7:00,93\n7:02,98\n7:03,84\n7:09,99\n", &queue).unwrap()),
        [""; 0]
    );
}
