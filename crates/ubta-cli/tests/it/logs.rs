//! `ubta fit queue`, and runs on censored data and data in blocks.

use serde_json::Value;
use ubta::Stream;

use crate::support::{Folder, Ran, assert_says, number, queue, run};

const COLUMNS: &str = "--arrival came --start began --end ended";
const LEFT: &str = "--abandoned \"outcome == 'left'\"";
const DAY: f64 = 86_400.0;

/// In whole seconds from the start of Monday 4 March 2024. One who gave up has no start.
#[derive(Clone, Copy)]
struct Visit {
    came: f64,
    began: Option<f64>,
    ended: f64,
}

/// Three servers with exponential services of 240 s, and exponential patience with this mean.
fn serve(arrivals: &[f64], patience: f64) -> Vec<Visit> {
    let (mut stream, mut free) = (Stream::new(2), [0.0f64; 3]);
    let visit = |&came: &f64| {
        free.sort_by(f64::total_cmp);
        let (began, limit) = (came.max(free[0]), patience * stream.exponential());
        if began - came > limit {
            return Visit { came: came.floor(), began: None, ended: (came + limit).floor() };
        }
        free[0] = began + 240.0 * stream.exponential();
        Visit { came: came.floor(), began: Some(began.floor()), ended: free[0].floor() }
    };
    arrivals.iter().map(visit).collect()
}

/// Poisson arrivals, with so many expected in each hour of each day.
fn arrivals(days: usize, rate: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let (mut stream, mut times) = (Stream::new(1), Vec::new());
    for hour in 0..24 * days {
        let mut time = stream.exponential() / rate(hour / 24, hour % 24);
        while time < 1.0 {
            times.push(3600.0 * (hour as f64 + time));
            time += stream.exponential() / rate(hour / 24, hour % 24);
        }
    }
    times
}

fn office(_: usize, hour: usize) -> f64 {
    match hour {
        9 | 12 => 20.0,
        10 | 11 => 42.0,
        _ => 0.0,
    }
}

fn clock(time: f64) -> String {
    let seconds = (time % DAY) as u64;
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn day(time: f64) -> u64 {
    4 + (time / DAY) as u64
}

fn stamp(time: f64) -> String {
    format!("2024-03-{:02} {}", day(time), clock(time))
}

fn csv(visits: &[Visit], time: fn(f64) -> String) -> String {
    let row = |own: &Visit| {
        let (began, outcome) =
            own.began.map_or((String::new(), "left"), |began| (time(began), "served"));
        format!("{},{began},{},{outcome}\n", time(own.came), time(own.ended))
    };
    format!("came,began,ended,outcome\n{}", String::from_iter(visits.iter().map(row)))
}

fn fit(log: &str, flags: &str) -> Ran {
    Folder::new().with("log.csv", log).ubta(&format!("fit queue log.csv --json {flags}"))
}

/// The notes and the mean wait of a run of the fit's model, beside its log.
fn rerun(log: &str, fitted: &Value) -> (String, Value) {
    let folder = Folder::of(fitted["model"].as_str().unwrap()).with("log.csv", log);
    let json = folder.run("--json --data-error off").json();
    (json["notes"].to_string(), json["measures"][0].clone())
}

#[track_caller]
fn assert_within_four_errors(fitted: &Value, key: &str, truth: f64) {
    let [value, error] =
        [fitted, &fitted["std_error"]].map(|own| number(own.pointer(key).unwrap()));
    assert!(
        (value - truth).abs() < 4.0 * error && error < 0.15 * truth,
        "{key}: {value} ± {error}"
    );
}

#[test]
fn a_log_gives_its_rates_hours_servers_and_patience_and_a_model_with_the_checked_wait() {
    let visits = serve(&arrivals(20, office), 400.0);
    let log = csv(&visits, stamp);
    let fitted = fit(&log, &format!("{COLUMNS} {LEFT} --interval 1h")).json();
    assert_eq!(fitted["labels"], serde_json::json!(["09:00", "10:00", "11:00", "12:00"]));
    (0..4).for_each(|at| {
        assert_within_four_errors(&fitted, &format!("/arrivals/{at}"), office(0, 9 + at))
    });
    assert_within_four_errors(&fitted, "/mean_service", 240.0);
    assert_within_four_errors(&fitted, "/mean_patience", 400.0);
    assert_eq!(fitted["servers"], serde_json::json!([3, 3, 3, 3]));
    assert_eq!((&fitted["closes"], &fitted["warnings"]), (&true.into(), &serde_json::json!([])));

    let check = &fitted["check"];
    let logged = visits.iter().map(|own| own.began.unwrap_or(own.ended) - own.came).sum::<f64>()
        / visits.len() as f64;
    assert!((number(&check["logged_wait"]) - logged).abs() < 1e-9);
    assert_eq!((&check["replayed_wait"], &check["agrees"]), (&check["logged_wait"], &true.into()));
    // The check's wait is a mean of 2,000 logs, whose range spans five standard deviations.
    let (notes, wait) = rerun(&log, &fitted);
    let error = number(&wait["std_error"])
        .hypot((number(&check["high"]) - number(&check["low"])) / 5.0 / 2000f64.sqrt());
    assert!(
        (number(&wait["estimate"]) - number(&check["model_wait"])).abs() < 4.0 * error,
        "{wait} {check}"
    );
    assert_says(&notes, &[&format!("{} values", visits.len())]);
}

#[test]
fn a_log_gives_the_same_fit_however_it_was_saved() {
    let nights = |_, hour| if (2..22).contains(&hour) { 0.0 } else { 40.0 };
    let visits = serve(&arrivals(4, nights), 400.0);
    let key = |log: &str, flags: &str| {
        let fitted = fit(log, flags).json();
        let read =
            rerun(log, &fitted).0.split_once("estimate has a mean of ").unwrap().1[..5].to_owned();
        let parts = ["/labels", "/arrivals", "/mean_service", "/check/logged_wait"];
        (parts.map(|own| fitted.pointer(own).unwrap().clone()), read)
    };
    let usual = format!("{COLUMNS} {LEFT}");
    let clean = key(&csv(&visits, stamp), &usual);
    assert_eq!(clean.0[0][0], "22:00");
    let forms: [fn(f64) -> String; 5] = [
        |time| format!("03/{:02}/2024 {}", day(time), clock(time)),
        |time| format!("[{:02}/Mar/2024:{} +0100]", day(time), clock(time)),
        |time| format!("{}", 1_709_510_400_000.0 + 1000.0 * time),
        |time| format!("{:.9}", 45_355.0 + time / DAY),
        |time| time.to_string(),
    ];
    for form in forms {
        assert_eq!(key(&csv(&visits, form), &usual), clean, "{}", form(0.0));
    }
    let mut by_end = visits.clone();
    by_end.sort_by(|a, b| b.ended.total_cmp(&a.ended));
    assert_eq!(key(&csv(&by_end, stamp), &usual).0[..2], clean.0[..2]);
    let dated = csv(&visits, clock);
    let dates = ["date".to_owned()]
        .into_iter()
        .chain(visits.iter().map(|own| format!("2403{:02}", day(own.came))));
    assert_eq!(
        key(
            &String::from_iter(dates.zip(dated.lines()).map(|(a, b)| format!("{a},{b}\n"))),
            &usual
        ),
        clean
    );
    let bare = csv(&visits, stamp).split_once('\n').unwrap().1.to_owned();
    assert_eq!(
        key(&bare, "--no-header --arrival 1 --start 2 --end 3 --abandoned \"\\`2\\` == ''\""),
        clean
    );
    let lengths = |own: &Visit| {
        let service = own.began.map(|began| (own.ended - began).to_string()).unwrap_or_default();
        format!("{};{};{service}\n", stamp(own.came), own.began.unwrap_or(own.ended) - own.came)
    };
    let log = format!("came;wait;talk\n{}", String::from_iter(visits.iter().map(lengths)));
    assert_eq!(
        key(&log, "--arrival came --wait wait --service talk --abandoned \"talk == ''\""),
        clean
    );
}

#[test]
fn weekdays_busy_days_and_a_day_that_is_cut_short_are_told_apart() {
    let fitted = |days, rate: &dyn Fn(usize, usize) -> f64| {
        fit(
            &csv(&serve(&arrivals(days, rate), f64::INFINITY), stamp),
            &format!("{COLUMNS} --interval 1h"),
        )
        .json()
    };
    let weekly = fitted(21, &|day, hour| office(day, hour) * if day % 7 == 5 { 0.3 } else { 1.0 });
    let saturday =
        weekly["labels"].as_array().unwrap().iter().position(|own| own == "Sat 10:00").unwrap();
    assert!(
        number(&weekly["low"]["arrivals"][saturday]) < 12.6
            && number(&weekly["high"]["arrivals"][saturday]) < 30.0
    );

    let busy = fitted(24, &|day, hour| office(day, hour) * [0.6, 1.0, 0.8][day % 3]);
    assert_says(busy["model"].as_str().unwrap(), &["busyness = \"gamma(mean=1, sd=0.2"]);
    assert_eq!(busy["labels"][0], "09:00");

    let cut =
        fitted(6, &|day, hour| if day % 2 == 0 && hour > 9 { 0.0 } else { office(day, hour) });
    assert_within_four_errors(&cut, "/arrivals/1", 42.0);
    assert_says(cut["model"].as_str().unwrap(), &["3 days only in part"]);
}

/// The log starts just after midnight, within a shift that began the day before.
#[test]
fn a_night_shift_that_the_log_joins_late_is_simulated_from_its_own_start() {
    let nights = |_, hour| if (1..22).contains(&hour) { 0.0 } else { 4.0 };
    let fitted = fit(
        &csv(&serve(&arrivals(20, nights), f64::INFINITY), stamp),
        &format!("{COLUMNS} --servers 3"),
    )
    .json();
    // By Erlang's formula, a steady queue at this rate waits 0.2 s.
    assert!(number(&fitted["check"]["model_wait"]) < 1.0, "{}", fitted["check"]);
}

#[test]
fn the_check_names_a_wrong_number_of_servers_and_still_prints_a_model_that_runs() {
    let log = csv(&serve(&arrivals(5, |_, _| 36.0), f64::INFINITY), stamp);
    assert_eq!(fit(&log, &format!("{COLUMNS} --servers 3")).json()["check"]["agrees"], true);
    for servers in [2, 4] {
        let ran = fit(&log, &format!("{COLUMNS} --servers {servers}"));
        ran.warning("model-disagrees");
        assert_says(
            ran.json()["check"]["verdict"].as_str().unwrap(),
            &[&format!("shows 3 servers, and not {servers}")],
        );
        assert!(number(&rerun(&log, &ran.json()).1["estimate"]) > 0.0);
    }
}

#[test]
fn bursts_get_blocks_and_rounding_to_the_minute_is_no_burst() {
    let (mut stream, mut time, mut is_busy) = (Stream::new(3), 0.0, false);
    let bursts = Vec::from_iter((0..6000).map(|_| {
        is_busy ^= stream.uniform() < 0.03;
        time += stream.exponential() * if is_busy { 40.0 } else { 260.0 };
        time
    }));
    let log = csv(&serve(&bursts, f64::INFINITY), stamp);
    let ran = fit(&log, COLUMNS);
    let fitted = ran.json();
    assert_says(&ran.warning("not-poisson"), &["bursts"]);
    assert!(
        number(&fitted["block"]) > 30.0 && fitted["check"]["agrees"] == true,
        "{}",
        fitted["check"]
    );
    let ratio =
        number(&rerun(&log, &fitted).1["estimate"]) / number(&fitted["check"]["logged_wait"]);
    assert!((1.0 / 1.25..1.25).contains(&ratio), "{ratio}");

    let visits = serve(&arrivals(5, |_, _| 36.0), f64::INFINITY);
    let rounded = fit(&csv(&visits, |time| stamp(time)[..16].to_owned()), COLUMNS).json();
    assert!(rounded["check"]["poisson"] == true && rounded["check"]["agrees"] == true);
    let booked = Vec::from_iter((0..500).map(|at| 100.0 * f64::from(at)));
    assert_says(
        &fit(&csv(&serve(&booked, f64::INFINITY), stamp), COLUMNS).warning("not-poisson"),
        &["evenly"],
    );
}

#[test]
fn rows_that_end_before_they_start_are_counted_named_and_left_out_of_the_model_too() {
    let mut visits = serve(&arrivals(2, office), 400.0);
    let served = Vec::from_iter((0..visits.len()).filter(|&at| visits[at].began.is_some()));
    visits[served[3]].ended -= 5000.0;
    visits[served[40]].began = Some(visits[served[40]].came - 5.0);
    let log = csv(&visits, stamp);
    let ran = fit(&log, &format!("{COLUMNS} {LEFT}"));
    assert_says(
        &ran.warning("ends-before-start"),
        &["2 rows", &format!("rows {} and {}", served[3] + 2, served[40] + 2)],
    );
    assert_says(
        &rerun(&log, &ran.json()).0,
        &[&format!("{} values", served.len() - 2), &format!("{} values", visits.len() - 2)],
    );
    let swapped = fit(&log, &format!("--arrival came --start ended --end began {LEFT}"));
    swapped.fails(2, "bad-data", &["ends before it starts: rows 2, 3", "check that each column"]);
}

#[test]
fn a_short_log_gets_no_verdict_and_bad_input_names_its_cause() {
    let visits = serve(&arrivals(2, office), 100.0);
    let (log, usual) = (csv(&visits, stamp), format!("{COLUMNS} {LEFT}"));
    let short = fit(&csv(&visits[..12], stamp), &usual);
    short.warning("short-log");
    assert!(short.json()["check"]["agrees"].is_null());
    fit(&csv(&visits[..1], stamp), &usual).fails(2, "bad-data", &["too short"]);
    for (flags, code, words) in [
        (
            "--arrival cam --start began --end ended",
            "bad-data",
            "`came`, `began`, `ended` and `outcome`",
        ),
        ("--arrival came --start began", "usage", "--start and --end, or --wait and --service"),
        (COLUMNS, "bad-data", "give --abandoned a condition"),
        (&format!("{COLUMNS} --abandoned outcome"), "usage", "compares a column with a value"),
        (&format!("{usual} --interval 7m"), "usage", "evenly into a day"),
        (&format!("{usual} --servers 0"), "usage", "from 1 to"),
    ] {
        fit(&log, flags).fails(2, code, &[words]);
    }
    let lengths = "--arrival came --wait w --service";
    fit("came,w,talk_min\n9:00,0,4\n9:03,1,5\n", &format!("{lengths} talk_min")).fails(
        2,
        "bad-data",
        &["--unit minutes"],
    );
    fit("came,w,s\n9:00,0,0.00138888889\n9:03,0,0.00150462963\n", &format!("{lengths} s")).fails(
        2,
        "bad-data",
        &["--unit days"],
    );
    let evening =
        String::from_iter((10..40).map(|at| format!("19:{at}:00,19:{at}:05,19:{at}:50\n")));
    let few =
        format!("came,began,ended\n13:01:00,0:00:00,0:00:00\n{evening}19:50:00,0:00:00,0:00:00\n");
    let ran = fit(&few, COLUMNS);
    assert_says(&ran.warning("ends-before-start"), &["rows 2 and 33", "--abandoned"]);
    assert_says(&rerun(&few, &ran.json()).0, &["30 values"]);
    let zeros = "came,began,ended\n13:00:00,13:00:05,13:04:00\n13:01:00,0:00:00,0:00:00\n";
    fit(zeros, COLUMNS).fails(2, "bad-data", &["row 3", "--abandoned"]);
}

#[test]
fn the_model_goes_to_standard_output_the_check_to_standard_error_and_the_plots_to_a_page() {
    let name = "it's <b>.csv";
    let folder = Folder::new().with(name, csv(&serve(&arrivals(3, office), 400.0), stamp));
    let path = shlex::try_quote(folder.path(name).to_str().unwrap()).unwrap().into_owned();
    let command = format!("fit queue {path} {COLUMNS} {LEFT} --report fit.html");
    let ran = folder.ubta(&format!("{command} --threads 2"));
    assert_says(
        &ran.stderr,
        &["logged", "replayed", "waits agree", "estimated from the overlap of services"],
    );
    Folder::of(ran.text()).run("--data-error off").text();
    assert_eq!(folder.ubta(&format!("{command} --threads 1")), ran);
    let page = folder.read("fit.html");
    assert_eq!(page.matches("<svg").count(), 7);
    let own = folder.path("").display().to_string();
    assert!(!page.contains("<b>.csv") && !page.replace("&#x2f;", "/").contains(&own));
}

/// Short and long gaps take turns but for jumps, and a service takes 2. So a customer waits k after k short gaps in a row.
#[test]
fn blocks_are_unbiased_for_the_resampled_model_in_every_table() {
    let (gaps, repeats) = ("data(values=[1, 9000], block=4)", 0.125);
    // Half of the gaps are short, and each follows one like it with this chance.
    let exact = 0.5 / (1.0 - repeats);
    let network = format!(
        "[network]\narrivals = '{gaps}'\nenter = 'a'\nstations.a.service = 'constant(value=2)'\n[measure]\nm = 'wait'"
    );
    let chain = format!(
        "[chain]\nstart.w = 0\nnoise.g = '0.5 * {gaps}'\nnext.w = 'max(w + 2 - 2 * g, 0)'\n[measure]\nm = 'w'"
    );
    for model in [queue(gaps, "constant(value=2)", "m = 'wait'"), network, chain] {
        run(&model, "--data-error off --precision 0.3%").gives(&[exact]);
        let short = "--data-error off --method sulr --length 4 --burn-in 0 --replications 200000";
        run(&model, short).gives(&[exact]);
    }
    run(&queue("data(values=[1, 9000])", "constant(value=2)", "m = 'wait'"), "--data-error off")
        .gives(&[1.0]);
}

/// The estimate has 0.2 at 2, 0.4 at 5, and beyond 9 an exponential tail with a mean of 12.
#[test]
fn censored_patience_runs_and_has_the_datas_error() {
    let model = "[chain]\nstart.x = 0\nnext.x = 'u'\nnoise.u = 'data(values=[0, 2, 3, 5, 5, 9], censored=[1, 0, 1, 0, 1, 1])'\n\
                 [measure]\nmean = 'x'\ntail = 'x > 21'\nstep = 'x == 5'";
    run(model, "--data-error off").gives(&[10.8, 0.4 / 1f64.exp(), 0.4]);
    let log = csv(&serve(&arrivals(3, office), 400.0), stamp);
    let patience = "data(file='log.csv', start='came', end='began', event_end='ended', censored=\"outcome == 'served'\")";
    let model = format!(
        "[queue]\narrivals = 'exponential(mean=80)'\nservice = 'exponential(mean=240)'\nservers = 3\npatience = '''{patience}'''\n[measure]\nm = 'abandoned'"
    );
    let truth = run(&model.replace(patience, "exponential(mean=400)"), "").json()["measures"][0]["estimate"].clone();
    let own = Folder::of(&model).with("log.csv", log).run("--json").json()["measures"][0].clone();
    let [low, high] = ["low", "high"].map(|end| number(&own["with_data_error"][end]));
    assert!(
        (low..high).contains(&number(&truth))
            && high - low > 5.0 * (number(&own["high"]) - number(&own["low"])),
        "{own}"
    );
}
