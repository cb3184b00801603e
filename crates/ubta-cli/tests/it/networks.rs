//! `[network]`.

use crate::support::{Folder, Ran, assert_says, number, run};

const CLINIC: &str = "
[network]
arrivals = 'exponential(rate=1)'
enter = 'triage'

[network.stations.triage]
service = 'exponential(mean=0.5)'
next = { doctor = 1 }

[network.stations.doctor]
servers = 2
service = 'exponential(mean=1.2)'
next = { triage = 0.2 }
";

/// Rybko and Stolyar's network. The two slow visits never overlap for long, so they share one server's worth of time.
const CROSSING: &str = "
[network]
arrivals = 'exponential(rate=2)'
stations = { left = {}, right = {} }

[network.classes.east]
share = 0.5
enter = 'left'
next = { left = 'right' }
service = { left = 'exponential(mean=0.1)', right = 'exponential(mean=0.6)' }
priority = { left = 2, right = 1 }

[network.classes.west]
share = 0.5
enter = 'right'
next = { right = 'left' }
service = { right = 'exponential(mean=0.1)', left = 'exponential(mean=0.6)' }
priority = { left = 1, right = 2 }
";

/// A model with a measure for each formula.
fn measuring(model: &str, formulas: &[&str]) -> String {
    let measures =
        formulas.iter().enumerate().map(|(index, formula)| format!("m{index} = '{formula}'\n"));
    format!("{model}\n[measure]\n{}", String::from_iter(measures))
}

#[track_caller]
fn check(model: &str, flags: &str, answers: &[(&str, f64)]) -> Ran {
    let (formulas, exact): (Vec<_>, Vec<_>) = answers.iter().copied().unzip();
    let ran = run(&measuring(model, &formulas), &format!("--steps 3e6 {flags}"));
    assert_eq!(ran.gives(&exact).stderr, "");
    ran
}

/// A network of one station with these keys.
fn desk(rate: &str, keys: &str) -> String {
    format!("[network]\narrivals = 'exponential(rate={rate})'\nstations.desk = {{ {keys} }}\n")
}

#[test]
fn the_clinic_has_its_product_form_with_controls_and_says_its_loads() {
    let answers = [
        ("wait", 2.970_238),
        ("sojourn", 5.095_238),
        ("mean(doctor.wait) / mean(doctor.visits)", 1.542_857),
        ("time_average(doctor.busy)", 1.5),
        ("time_average(waiting + busy)", 5.095_238),
        ("visits", 2.5),
        ("triage.busy", 0.625),
        ("doctor.waiting", 1.25 * 1.542_857),
    ];
    let json = check(CLINIC, "", &answers).json();
    assert!(number(&json["measures"][0]["variance_reduction"]) > 5.0, "{json}");
    assert_eq!(json["measures"][0]["status"], "unbiased");
    assert_says(&json["notes"].to_string(), &["`triage` is 0.625", "`doctor` is 0.75"]);
    check(CLINIC, "--controls off", &answers[..2]);
}

#[test]
fn priorities_match_cobhams_formula() {
    let model = desk("0.8", "service = 'exponential(rate=1)'")
        + "classes.first = { share = 0.25, priority = 1 }\n";
    let answers =
        [("mean(wait, given=first)", 1.0), ("mean(wait, given=not first)", 5.0), ("first", 0.25)];
    assert_says(check(&model, "", &answers).text(), &["0.75 of the customers in no class"]);
    let json = run(&model, "--steps 3e6 --set classes.second.priority=2")
        .gives(&[4.0, 5.0, 1.0, 5.0])
        .json();
    assert_eq!(json["measures"][3]["name"], "mean_wait_second");
}

#[test]
fn a_divisor_that_cannot_vary_is_no_event_that_was_never_seen() {
    // In a line, the doctors are an M/M/2 queue at load 0.6.
    let answers = [
        ("mean(triage.wait) / mean(triage.visits)", 0.5),
        ("mean(wait) / mean(visits)", (0.5 + 0.675) / 2.0),
        ("mean(doctor.wait, given=all and doctor.visits > 0)", 0.675),
    ];
    check(CLINIC, "--set stations.doctor.next= --set classes.all.share=1", &answers);
}

#[test]
fn one_station_has_the_answers_of_a_queue() {
    let keys = "servers = 5, waiting_room = 4, patience = 'exponential(mean=2)', service = 'exponential(rate=1)'";
    let exact = [("blocked", 0.126_437), ("desk.abandoned", 0.118_973), ("wait", 0.237_947)];
    check(&desk("6", keys), "", &exact);

    let formulas = [
        "wait",
        "sojourn",
        "served",
        "abandoned",
        "blocked",
        "waiting",
        "busy",
        "time_average(waiting)",
        "time_average(busy)",
        "quantile(sojourn, 0.9)",
        "mean(wait, given=served)",
    ];
    let keys = "servers = 3, waiting_room = 4, patience = 'uniform(min=0, max=3)', service = 'lognormal(mean=1, sd=1)'";
    let queue = format!(
        "[queue]\narrivals = 'constant(value=1)'\n{}",
        keys.replace("4, ", "4\n").replace("3, ", "3\n").replace("', ", "'\n")
    );
    let flags = "--steps 3e6 --set arrivals=gamma(mean=0.35,sd=0.5)";
    let [queue, network] =
        [queue, desk("1", keys)].map(|model| run(&measuring(&model, &formulas), flags).json());
    for index in 0..formulas.len() {
        let [a, b] = [&queue, &network].map(|json| &json["measures"][index]);
        let error = number(&a["std_error"]).hypot(number(&b["std_error"]));
        assert!(
            (number(&a["estimate"]) - number(&b["estimate"])).abs() < 4.0 * error,
            "{a} against {b}"
        );
    }
}

#[test]
fn lognormal_service_feedback_priorities_and_patience_agree_with_ciw() {
    let model = "
        [network]
        arrivals = 'exponential(rate=1)'
        enter = 'triage'
        stations.triage = { service = 'lognormal(mean=0.5, sd=0.4)', next = { doctor = 0.9 } }
        classes.urgent = { share = 0.3, priority = 1, service = { doctor = 'lognormal(mean=2, sd=1.5)' } }
        classes.routine = { priority = 2 }

        [network.stations.doctor]
        servers = 2
        service = 'lognormal(mean=1.3, sd=1)'
        patience = 'exponential(mean=10)'
        next = { triage = 0.2 }";
    // From Ciw 3.2.7, with the standard errors of 60 runs of 20,000 arrivals after a warm-up of 500.
    let ciw = [
        ("wait", 1.6978, 0.0064),
        ("sojourn", 3.7871, 0.0067),
        ("abandoned", 0.097_32, 0.000_43),
        ("mean(wait, given=urgent)", 0.8481, 0.0028),
        ("mean(wait, given=routine)", 2.0630, 0.0085),
        ("doctor.wait", 0.9754, 0.0044),
        ("wait > 3", 0.187_31, 0.000_89),
    ];
    let json = run(&measuring(model, &ciw.map(|row| row.0)), "--steps 3e6").json();
    for (ours, (_, value, error)) in json["measures"].as_array().unwrap().iter().zip(ciw) {
        let error = number(&ours["std_error"]).hypot(error);
        assert!((number(&ours["estimate"]) - value).abs() < 4.0 * error, "{ours} against {value}");
    }
}

#[test]
fn a_network_that_is_unstable_with_every_load_below_one_gets_no_estimate() {
    // Both loads are 0.7. The measure is bounded, and so would seem to settle.
    let model = measuring(CROSSING, &["wait > 1"]);
    run(&model, "").fails(3, "unstable", &["loads below 1 do not prove", "do not come together"]);
    run(&model, "--steps 1e6").fails(3, "budget-too-small", &[]);
    let fixed = "--method sulr --length 100 --replications 100 --set arrivals.rate=2.8";
    run(&model, fixed).fails(3, "unstable", &["its queues grew to"]);
    let stable = check(CROSSING, "--set arrivals.rate=1", &[("time_average(left.busy)", 0.35)]);
    assert_says(stable.text(), &["A pilot judges its stability"]);
    // With the same order at both stations, the loads decide.
    let flags = "--set classes.east.priority=1 --set classes.west.priority=2";
    assert!(
        !check(CROSSING, flags, &[("time_average(left.busy)", 0.7)])
            .text()
            .contains("A pilot judges")
    );
}

#[test]
fn a_station_that_only_losses_can_spare_is_left_to_the_pilot() {
    // A loss system at rates 2 and 1 lets a third through.
    let model = desk("2", "service = 'exponential(mean=1)', waiting_room = 0, next = 'back'")
        + "enter = 'desk'\nstations.back = { service = 'exponential(mean=1)' }";
    let answers = [("desk.blocked", 2.0 / 3.0), ("time_average(back.busy)", 2.0 / 3.0)];
    assert_says(check(&model, "", &answers).text(), &["unless enough customers are lost"]);
    run(&model, "--set stations.back.service.mean=4").fails(
        3,
        "unstable",
        &["the load of `back` is 8"],
    );
}

#[test]
fn a_sweep_marks_the_overloaded_setting_and_the_report_draws_the_network() {
    let name = "<b>x-ray & co";
    let model = CLINIC.replace("doctor", &format!("'{name}'"));
    let folder = Folder::of(&measuring(
        &model,
        &["triage.wait", &format!("quantile(`{name}.visits`, 0.9)")],
    ));
    let ran = folder.run(&format!(
        "--steps 1e6 --json --report page.html --vary 'stations.{name}.servers=1..3'"
    ));
    assert_says(&ran.warning("unstable"), &["servers=1", "is 1.5", "2 servers"]);
    let measures = ran.json()["measures"].as_array().unwrap().clone();
    let found = Vec::from_iter(measures.iter().filter(|own| own["estimate"].is_f64()));
    for [wait, visits] in found.as_chunks().0 {
        crate::support::assert_near(wait, 1.25 * 0.5 * 0.625 / 0.375);
        assert_eq!(visits["estimate"], 2.0);
    }
    assert_eq!(found.len(), 4);
    let page = folder.read("page.html");
    assert_says(
        &page,
        &[
            "id=\"network\"",
            "&lt;b&gt;x-ray &amp; co",
            "2 servers, load 0.75",
            "80% leave",
            ">20%<",
        ],
    );
    assert_eq!(
        (page.matches("class=\"station\"").count(), page.matches("class=\"route\"").count()),
        (2, 4)
    );
    assert!(!page.contains("<b>x-ray"));
}

#[test]
fn threads_shards_checkpoints_and_saved_plans_give_the_same() {
    let folder = Folder::of(Folder::new().ubta("example emergency-room").text());
    let with = |flags: &str| folder.run(&format!("--steps 1e6 {flags}")).text().to_owned();
    let whole = with("--json --threads 1 --save-plan plan");
    assert_eq!(with("--json --threads 2"), whole);
    for _ in 0..2 {
        assert_eq!(with("--json --checkpoint saved"), whole);
    }
    (1..=3).for_each(|shard| _ = with(&format!("--shard {shard}/3 --output {shard}")));
    assert_eq!(folder.ubta("merge 3 1 2 --json").text(), whole);
    let mean = |text: &str| {
        serde_json::from_str::<serde_json::Value>(text).unwrap()["measures"][0]["estimate"].clone()
    };
    assert_eq!(mean(folder.run("--json --plan plan").text()), mean(&whole));
}

#[test]
fn heavy_tails_are_traced_to_their_station() {
    let with = |shape: f64, formula: &str| {
        let flags =
            format!("--steps 3e5 --set stations.triage.service=lomax(shape={shape},scale=0.3)");
        run(&measuring(CLINIC, &[formula]), &flags)
    };
    with(1.8, "sojourn").fails(2, "unstable", &["infinite", "at `triage`"]);
    assert_says(&with(3.0, "wait").stderr, &["has infinite variance", "at `triage`"]);
    assert_says(&with(3.0, "doctor.wait").stderr, &["may have infinite variance", "passed on"]);
    assert!(!with(3.0, "doctor.service").stderr.contains("infinite variance"));
}

#[test]
fn each_fault_is_named() {
    let many = |key: &str, count: usize, entry: &str| {
        String::from_iter((0..count).map(|index| format!("--set {key}.x{index}.{entry} ")))
    };
    for (flags, code, words) in [
        (
            "--set stations.triage.next=docter",
            "bad-model",
            &["unknown station `docter`", "did you mean `doctor`"][..],
        ),
        ("--set enter=door", "bad-model", &["unknown station `door`"]),
        ("--set enter=", "bad-model", &["`enter` must name"]),
        ("--set enter={triage=0.5}", "bad-model", &["sum to 0.5"]),
        (
            "--set classes.a.service.nurse=exponential(mean=1)",
            "bad-model",
            &["unknown station `nurse`"],
        ),
        ("--set classes.a.priority.nurse=1", "bad-model", &["unknown station `nurse`"]),
        (
            "--set stations.doctor.next.doctor=0.9",
            "bad-model",
            &["routes from `doctor` sum to 1.1"],
        ),
        ("--set stations.doctor.next.triage=-0.1", "bad-model", &["-0.1", "not from 0 to 1"]),
        (
            "--set classes.a.share=0.7 --set classes.b.share=0.6",
            "bad-model",
            &["shares sum to 1.3"],
        ),
        (
            "--set classes.a.priority=1 --set classes.b.priority=2",
            "bad-model",
            &["`b` has no `share`"],
        ),
        ("--set classes.a.priority=0", "bad-model", &["priority must be a whole number"]),
        ("--set classes.wait.share=1", "bad-model", &["`wait` cannot be the name of a class"]),
        ("--set classes.a.next.doctor=0.5", "bad-model", &["routes from each station"]),
        (
            "--set stations.doctor.next.triage=1",
            "bad-model",
            &["loop through `triage` and `doctor` has no way out"],
        ),
        (
            "--set classes.a.next.doctor=doctor",
            "bad-model",
            &["loop through `doctor` has no way out for `a`"],
        ),
        ("--set stations.lab.service=constant(value=1)", "bad-model", &["nobody reaches `lab`"]),
        ("--set stations.doctor.service=", "bad-model", &["`doctor` has no `service`"]),
        ("--set stations.doctor.capacity=3", "bad-model", &["waiting_room"]),
        (
            "--set stations.doctor.sevrers=3",
            "bad-model",
            &["[network.stations.doctor]", "`servers`"],
        ),
        (
            "--set stations.doctor.patience=normal(mean=1,sd=1)",
            "bad-model",
            &["doctor.patience can be negative"],
        ),
        ("--set stations={}", "bad-model", &["at least one station"]),
        ("--set measure.m=time_average(doctor.wait)", "bad-model", &["belongs to a customer"]),
        ("--set measure.m=doctr.wait", "bad-model", &["`doctor.wait`"]),
        ("--set classes.walk-in.share=1 --set measure.m=walk-in", "bad-model", &["backticks"]),
        (
            "--set stations.doctor.service.mean=4",
            "unstable",
            &["load of `doctor` is 2.5", "6 servers"],
        ),
        (
            "--set stations.doctor.next.triage=0.9999",
            "too-large",
            &["20000 visits", "limit is 1000"],
        ),
        (&many("stations", 255, "servers=1"), "too-large", &["257 stations", "limit is 256"]),
        (&many("classes", 33, "share=0"), "too-large", &["33 classes", "limit is 32"]),
    ] {
        run(CLINIC, flags).fails(2, code, words);
    }
}
