//! Queues and networks with a schedule. The exact values solve Kolmogorov's forward equations.

use serde_json::Value;

use crate::support::{Folder, assert_near, assert_says, errors_from, number, run};

/// A station's keys, a schedule's other keys, and its servers.
struct Day {
    station: &'static str,
    schedule: &'static str,
    servers: &'static str,
}

const WARD: Day = Day {
    station: "service = 'exponential(mean=2)'",
    schedule: "interval = 4\narrivals = [8, 5, 22, 30, 26, 17]",
    servers: "[7, 5, 11, 16, 15, 11]",
};

const DESK: Day = Day {
    station: "service = 'exponential(mean=4)'\npatience = 'exponential(mean=6)'",
    schedule: "interval = 30\narrivals = [20, 45, 60, 30]\ncloses = true",
    servers: "[4, 7, 8, 4]",
};

const NIGHT: Day = Day {
    station: "service = 'exponential(mean=1.5)'",
    schedule: "interval = 8\narrivals = [3, 12, 9]",
    servers: "[0, 4, 3]",
};

fn measures(formulas: &[&str]) -> String {
    let lines = formulas.iter().enumerate().map(|(index, own)| format!("m{index} = '{own}'\n"));
    format!("[measure]\n{}", String::from_iter(lines))
}

impl Day {
    fn as_queue(&self, formulas: &[&str]) -> String {
        let Self { station, schedule, servers } = self;
        format!(
            "[queue]\n{station}\n[schedule]\n{schedule}\nservers = {servers}\n{}",
            measures(formulas)
        )
    }

    /// A door that takes no time makes it run by events.
    fn as_network(&self, formulas: &[&str]) -> String {
        let Self { station, schedule, servers } = self;
        format!(
            "[network]\nenter = 'door'\nstations.door = {{ service = 'constant(value=0)', next = 'desk' }}\n\
             [network.stations.desk]\n{station}\n[schedule]\n{schedule}\nservers.desk = {servers}\n{}",
            measures(formulas)
        )
    }

    /// The JSON of each of the two.
    fn run(&self, formulas: &[&str], flags: &str) -> [Value; 2] {
        [(self.as_queue(formulas), "--steps 1e5"), (self.as_network(formulas), "--steps 2e5")]
            .map(|(model, steps)| run(&model, &format!("{steps} {flags}")).json())
    }

    /// `intervals` has the share who wait, and the numbers waiting and busy. `whole` has the wait and the share who give up.
    #[track_caller]
    fn gives(&self, intervals: [&[f64]; 3], whole: [f64; 2]) {
        let formulas = [
            "wait > 0",
            "time_average(waiting)",
            "time_average(busy)",
            "waiting",
            "busy",
            "wait",
            "abandoned",
        ];
        for json in self.run(&formulas[..if whole[1] > 0.0 { 7 } else { 6 }], "") {
            assert_eq!(json["warnings"], Value::Array(Vec::new()));
            // Within an interval, arrivals find the averages over time.
            for (measure, exact) in [0, 1, 2, 1, 2].into_iter().enumerate() {
                assert_each(&json, measure, intervals[exact]);
            }
            for (measure, exact) in [(1, intervals[1]), (2, intervals[2])] {
                assert_near(
                    &json["measures"][measure],
                    exact.iter().sum::<f64>() / exact.len() as f64,
                );
            }
            for (measure, exact) in json["measures"].as_array().unwrap()[5..].iter().zip(whole) {
                assert_near(measure, exact);
            }
        }
    }
}

fn by_interval(json: &Value, measure: usize) -> Vec<&Value> {
    json["by_interval"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|row| row["name"] == format!("m{measure}"))
        .collect()
}

#[track_caller]
fn assert_each(json: &Value, measure: usize, exact: &[f64]) {
    let rows = by_interval(json, measure);
    assert_eq!(rows.len(), exact.len());
    for (number, (row, &exact)) in (1..).zip(rows.into_iter().zip(exact)) {
        assert_eq!(row["interval"], number);
        assert_near(row, exact);
    }
}

#[test]
fn a_ward_that_never_closes() {
    WARD.gives(
        [
            &[0.625972, 0.494768, 0.295541, 0.318333, 0.498919, 0.634147],
            &[3.384604, 2.368825, 1.158287, 1.272693, 2.528487, 3.613502],
            &[6.306356, 3.87457, 7.855067, 12.801291, 13.105493, 10.057224],
        ],
        [0.530607, 0.0],
    );
}

const DESK_DELAYED: [f64; 4] = [0.227677, 0.350053, 0.544881, 0.690626];

#[test]
fn a_desk_that_closes() {
    DESK.gives(
        [
            &DESK_DELAYED,
            &[0.190233, 0.562466, 1.298136, 1.431471],
            &[2.1728, 5.159996, 6.833719, 3.596667],
        ],
        [0.684387, 0.114064],
    );
}

#[test]
fn a_night_with_no_server() {
    NIGHT.gives(
        [
            &[1.0, 0.289283, 0.339999],
            &[1.923787, 0.420152, 0.458583],
            &[0.317446, 2.403328, 1.779226],
        ],
        [0.934174, 0.0],
    );
}

#[test]
fn a_constant_schedule_is_the_plain_queue() {
    let formulas = [
        "blocked",
        "abandoned",
        "wait",
        "quantile(sojourn, 0.9)",
        "mean(wait, given=served)",
        "time_average(busy) - mean(wait)",
    ];
    let station =
        "service = 'exponential(rate=1)'\npatience = 'exponential(mean=2)'\nwaiting_room = 4";
    let plain = format!(
        "[queue]\narrivals = 'exponential(rate=6)'\nservers = 5\n{station}\n{}",
        measures(&formulas)
    );
    let plain = run(&plain, "--steps 8e6").json();
    for json in (Day { station, schedule: "interval = 0.5\narrivals = [3, 3, 3]", servers: "5" })
        .run(&formulas, "")
    {
        for (measure, exact) in [0.126437, 0.118973, 0.237947].into_iter().enumerate() {
            assert_each(&json, measure, &[exact; 3]);
        }
        for (measure, other) in plain["measures"].as_array().unwrap().iter().enumerate() {
            for own in by_interval(&json, measure).into_iter().chain([&json["measures"][measure]]) {
                let [value, error] =
                    ["estimate", "std_error"].map(|key| [own, other].map(|own| number(&own[key])));
                assert!(
                    (value[0] - value[1]).abs() < 4.0 * error[0].hypot(error[1]),
                    "{own} against {other}"
                );
                assert!(error[0] < 0.05 * value[1], "{own}");
            }
        }
    }
}

#[test]
fn plain_runs_from_empty_are_biased_where_ours_are_not() {
    // Two days, of two steps each.
    let (model, flags) =
        (WARD.as_queue(&["wait", "wait > 0"]), "--length 4 --burn-in 0 --replications 20000");
    let plain = &run(&model, &format!("--method lr {flags}")).json()["measures"][0];
    assert!(errors_from(plain, 0.530607) > 10.0 && plain["status"] == "biased", "{plain}");
    let ours = run(&model, &format!("--method sulr {flags}")).json();
    assert_near(&ours["measures"][0], 0.530607);
    assert_near(by_interval(&ours, 1)[0], 0.625972);
}

#[test]
fn a_fixed_method_runs_whole_cycles() {
    // A cycle has eight steps, which fit neither the runs as given nor their batches.
    let model = DESK.as_queue(&["wait > 0"]).replace("[20, 45, 60, 30]", "[80, 180, 240, 120]");
    let flags = "--method sulr --length 301 --replications 200 --set schedule.interval=120";
    let json = run(&model, flags).json();
    assert!(json["plan"]["length"] == 302 && json["plan"]["period"] == 8, "{json}");
    assert_eq!(json["warnings"], Value::Array(Vec::new()));
}

#[test]
fn busyness_and_mean_service_scale_a_day_with_servers_to_spare() {
    // Nobody waits, so the busy servers are Poisson. With a factor F, an arrival finds E F²/E F = 2.5 times their number
    // at F = 1, which rises as λm(1 − exp(−t/m)) from the opening.
    let schedule = "interval = 4\narrivals = [8, 4]\nmean_service = [2, 3]\ncloses = true\nbusyness = 'discrete(values=[1, 3], probs=[0.5, 0.5])'";
    let day = Day { station: "service = 'exponential(mean=7)'", schedule, servers: "70" };
    let formulas = ["busy", "time_average(busy)", "service"];
    let network = day.as_network(&formulas).replace("mean_service", "mean_service.desk");
    let rising = |mean: f64| 1.0 - mean / 4.0 * (1.0 - (-4.0 / mean).exp());
    let busy =
        [4.0 * rising(2.0), 3.0 * rising(3.0) + 4.0 * (1.0 - (-2f64).exp()) * (1.0 - rising(2.0))];
    for model in [day.as_queue(&formulas), network] {
        let json = run(&model, "--steps 1e5").json();
        assert_each(&json, 0, &busy.map(|own| 2.5 * own));
        assert_each(&json, 1, &busy.map(|own| 2.0 * own));
        assert_each(&json, 2, &[2.0, 3.0]);
    }
}

#[test]
fn controls_serve_the_whole_cycle_and_so_does_a_precision() {
    let json = run(&WARD.as_queue(&["wait", "wait > 0"]), "").json();
    for (measure, exact) in json["measures"].as_array().unwrap().iter().zip([0.530607, 0.437832]) {
        assert_near(measure, exact);
        assert!(
            number(&measure["variance_reduction"]) > 3.0
                && number(&measure["std_error"]) < 0.006 * exact,
            "{measure}"
        );
    }
    let is_rough = |row: &&Value| number(&row["std_error"]) > 0.01 * number(&row["estimate"]);
    assert!(
        by_interval(&json, 0).iter().any(is_rough) && json["warnings"] == Value::Array(Vec::new()),
        "{json}"
    );
}

#[test]
fn an_interval_that_is_empty_or_quiet_says_so_and_leaves_the_day_alone() {
    let day = Day { schedule: "interval = 30\narrivals = [0.001, 0, 60, 30]", ..DESK };
    let formulas =
        ["wait", "time_average(busy)", "quantile(wait, 0.9)", "mean(wait, given=wait > 0)"];
    let ran = run(&day.as_queue(&formulas).replace("[4, 7,", "[40, 7,"), "--precision 5%");
    let json = ran.json();
    let status = |measure| {
        Vec::from_iter(
            by_interval(&json, measure).iter().map(|row| row["status"].as_str().unwrap()),
        )
    };
    assert_eq!(status(0), ["doubtful", "no-arrivals", "unbiased", "unbiased"]);
    assert_eq!(status(3), ["non-finite", "no-arrivals", "unbiased", "unbiased"]);
    assert!(
        by_interval(&json, 1)[1]["estimate"].is_f64()
            && by_interval(&json, 0)[1]["estimate"].is_null()
    );
    assert_says(&ran.warning("never-seen"), &["m0 in interval 1:"]);
    assert!(json["measures"][0]["status"] == "unbiased" && number(&json["steps"]) < 2e6, "{json}");
}

#[test]
fn a_sweep_has_each_settings_intervals_in_every_form() {
    let folder = Folder::of(
        &DESK
            .as_queue(&["wait > 0"])
            .replace("closes", "labels = ['=9', '<b>', '10:00', 10.5]\ncloses"),
    );
    let flags = "--steps 5e4 --vary schedule.servers=[4,7,8,4],[4,7,8,6]";
    let json = folder.run(&format!("{flags} --json --report day.html")).json();
    let rows = by_interval(&json, 0);
    rows.iter().zip(DESK_DELAYED).for_each(|(row, exact)| assert_near(row, exact));
    // On the same customers, a later shift cannot change who finds the servers busy before it.
    assert_eq!(
        Vec::from_iter((0..4).map(|at| rows[at]["estimate"] == rows[4 + at]["estimate"])),
        [true, true, true, false]
    );
    assert!(number(&json["differences"][0]["high"]) < 0.0 && rows[7]["label"] == "10.5", "{json}");
    assert_says(
        folder.run(&format!("{flags} --csv")).text(),
        &["schedule.servers,interval,label,measure,", "]\",,,m0,0.4", ",1,'=9,m0,0.2"],
    );
    assert_says(
        folder.run(flags).text(),
        &["interval  arrivals  servers  m0", "10:00     60        8        0.5"],
    );
    let page = folder.read("day.html");
    assert_says(
        &page,
        &["id=\"day\"", "Expected arrivals", "<h3>Servers", "class=\"band\"", "&lt;b&gt;"],
    );
    assert!(!page.contains("<b></td>") && !page.contains("NaN"));
}

#[test]
fn a_forecast_runs_as_it_was_exported() {
    let listed = "arrivals = [20.5, 0, 60]\nservers = [4, 0, 8]\nmean_service = [240, 0, 210]\nlabels = ['09:00', '09:30', '10:00']";
    let column = |key: &str, name: &str| {
        format!("{key} = \"data(file='forecast.csv', column='{name}', durations='mm:ss')\"\n")
    };
    let columns = [
        ("arrivals", "calls"),
        ("servers", "agents"),
        ("mean_service", "AHT"),
        ("labels", "start"),
    ];
    let forecast = "Forecast for Monday\n\nStart;Calls;AHT;Agents\n09:00;20,5;04:00;4\n09:30;0;#DIV/0!;0\n10:00;60;03:30;8\nTotal;80,5;;12\n";
    let model = |lists: &str| {
        format!(
            "[queue]\nservice = 'data(values=[1, 2, 2, 5, 9, 1, 3, 4])'\n[schedule]\ninterval = 1800\n{lists}"
        )
    };
    let folder =
        Folder::of(&model(&String::from_iter(columns.map(|(key, name)| column(key, name)))))
            .with("forecast.csv", forecast);
    let json = folder.run("--json --steps 3e4").json();
    assert_eq!(
        json["by_interval"],
        run(&model(listed), "--steps 3e4 --data-error off").json()["by_interval"]
    );
    assert!(json["measures"][0]["with_data_error"]["high"].is_f64(), "{json}");
    assert_says(&json["notes"].to_string(), &["arrivals: read from", "Only the whole cycle"]);
    let folder = folder.with("forecast.csv", forecast.replace("03:30;8", "03:30;7,5"));
    folder.run("--json").fails(2, "bad-data", &["row 6", "whole number", "interval 3"]);
}

#[test]
fn threads_shards_and_a_checkpoint_give_the_same() {
    let formulas = ["wait", "quantile(wait, 0.9)", "mean(wait, given=wait > 0)"];
    for model in [WARD.as_queue(&formulas), NIGHT.as_network(&formulas[..2])] {
        let folder = Folder::of(&model);
        let whole = folder.run("--steps 5e4 --json --threads 1 --checkpoint saved").json();
        assert_eq!(folder.run("--steps 5e4 --json --checkpoint saved").json(), whole);
        (1..=3).for_each(|shard| {
            _ = folder.run(&format!("--steps 5e4 --shard {shard}/3 --output {shard}")).text()
        });
        assert_eq!(folder.ubta("merge 3 1 2 --json").json(), whole);
    }
}

#[test]
fn overtime_can_carry_a_load_just_above_one() {
    // Each of the ten servers of the first interval ends the job that it has begun, so a cycle can do about 30.
    let day = |arrivals| {
        format!(
            "[queue]\nservice = 'exponential(mean=1)'\n[schedule]\ninterval = 2\narrivals = [{arrivals}, 0]\nservers = [10, 0]"
        )
    };
    let json = run(&day(21), "--precision 10% --set measure.delayed=time_average(busy)").json();
    assert_near(&json["measures"][1], 21.0 / 4.0);
    assert_says(&json["notes"].to_string(), &["A pilot judges its stability"]);
    run(&day(23), "").fails(2, "unstable", &["23 of work", "20 of server time"]);
}

#[test]
fn a_week_in_five_minute_steps_runs() {
    let arrivals = Vec::from_iter((0..2016).map(|at| 1 + at % 288 / 72));
    let model = format!(
        "[queue]\nservice = 'exponential(mean=4)'\nservers = 30\n[schedule]\ninterval = 5\narrivals = {arrivals:?}\n{}",
        measures(&["time_average(busy)"])
    );
    let json = run(&model, "--steps 1e4").json();
    assert_near(&json["measures"][0], 2.0);
    assert_eq!(by_interval(&json, 0).len(), 2016);
}

#[test]
fn bad_schedules_are_named() {
    let (queue, network) = (DESK.as_queue(&["wait"]), WARD.as_network(&["wait"]));
    let many = format!("{:?}", [1; 4033]);
    for (model, from, to, code, words) in [
        (&queue, "8, 4]", "8]", "bad-model", &["`servers` has 3 values, but `arrivals` has 4"][..]),
        (&queue, "closes", "labels = ['a']\ncloses", "bad-model", &["`labels` has 1 value"]),
        (&queue, "45", "-45", "bad-model", &["0 or more", "interval 2 it is -45"]),
        (&queue, "7, 8", "7.5, 8", "bad-model", &["whole number", "interval 2 it is 7.5"]),
        (
            &queue,
            "[queue]",
            "[queue]\narrivals = 'exponential(rate=1)'",
            "bad-model",
            &["`arrivals` is given twice"],
        ),
        (&queue, "[queue]", "[queue]\nservers = 3", "bad-model", &["`servers` is given twice"]),
        (&queue, "8, 4]", "8, 0]", "bad-model", &["0 in the last interval"]),
        (&queue, "[4, 7, 8, 4]", "0", "bad-model", &["0 in every interval"]),
        (&queue, "[20, 45, 60, 30]", "[0, 0, 0, 0]", "bad-model", &["above 0 in some interval"]),
        (&queue, "interval = 30", "interval = 0", "bad-model", &["`interval` must be"]),
        (&queue, "true", "'yes'", "bad-model", &["true or false"]),
        (
            &queue,
            "closes",
            "mean_service = [1, 0, 1, 1]\ncloses",
            "bad-model",
            &["positive", "interval 2"],
        ),
        (
            &queue,
            "closes",
            "busyness = 'normal(mean=1, sd=0.1)'\ncloses",
            "bad-model",
            &["never negative"],
        ),
        (&queue, "[queue]", "[garch]", "bad-model", &["[garch] cannot have a [schedule]"]),
        (
            &queue.replace("[4, 7, 8, 4]", "4"),
            "[20, 45, 60, 30]",
            &many,
            "too-large",
            &["4033 intervals", "4032"],
        ),
        (&network, "servers.desk", "servers.dsk", "bad-model", &["unknown station", "`desk`"]),
        (&network, "servers.desk", "servers", "bad-model", &["a table of stations"]),
        (
            &network,
            "mean=2",
            "mean=3",
            "unstable",
            &["324 of work at `desk`", "260 of server time"],
        ),
    ] {
        run(&model.replacen(from, to, 1), "").fails(2, code, words);
    }
}
