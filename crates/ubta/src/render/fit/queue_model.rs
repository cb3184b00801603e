//! A queue's fit as a model file.

use std::path::Path;

use ubta_core::digits::{shortest, significant};
use ubta_data::Call;
use ubta_data::wording::steers;

use crate::fit::queue::QueueFit;
use crate::fit::queue::calendar::SECOND;
use crate::fit::queue::model::Shape;

/// Comments and lists are broken into lines of about this length.
const WIDTH: usize = 116;

/// The waits that a service level is usually stated for, in seconds.
const TARGETS: [f64; 16] = [
    0.001, 0.01, 0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0,
    3600.0,
];

/// The one of those is taken that is nearest to this share of a mean service time.
const TARGET: f64 = 0.125;

/// Lines of these words, each of which starts with the `margin`.
fn wrapped<'a>(words: impl Iterator<Item = &'a str>, margin: &str) -> String {
    let mut lines = Vec::<String>::new();
    for word in words {
        match lines.last_mut().filter(|line| line.len() + word.len() < WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!("{margin}{word}")),
        }
    }
    lines.join("\n")
}

fn list(items: impl Iterator<Item = String>) -> String {
    let items = Vec::from_iter(items.map(|own| own + ","));
    match wrapped(items.iter().map(String::as_str), "    ") {
        lines if lines.contains('\n') => format!("[\n{lines}\n]"),
        line => format!("[{}]", line.trim().trim_end_matches(',')),
    }
}

/// Any text as a TOML string, with as few escapes as it allows.
fn string(text: &str) -> String {
    if text.contains(['"', '\\']) && !text.contains(steers) && !text.contains("'''") {
        return format!("'''{text}'''");
    }
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        c if steers(c) => format!("\\u{:04x}", u32::from(c)),
        c => c.to_string(),
    };
    format!("\"{}\"", String::from_iter(text.chars().map(escape)))
}

/// A number to five digits, with no marks between them.
fn number(value: f64) -> String {
    shortest(format!("{value:.4e}").parse().unwrap_or(value))
}

impl QueueFit {
    /// The fit as a model file, which reads the log again when it runs. Its comments say what was found.
    ///
    /// A log's path is made absolute, unless it is only a name. Then the model belongs in the log's folder.
    pub fn model_file(&self) -> String {
        let is_name = |path: &Path| {
            path.parent().is_none_or(|own| own.as_os_str().is_empty() || own == Path::new("."))
        };
        let path = self.file.as_ref().map(|own| {
            if is_name(own) { own.clone() } else { std::path::absolute(own).unwrap_or(own.clone()) }
        });
        self.model_reading(path.as_ref().map(|own| own.to_string_lossy()).as_deref())
    }

    /// The lists that the model names, if it was fitted to no file.
    #[doc(hidden)]
    pub fn lists(&self) -> Vec<(&'static str, Vec<f64>)> {
        if self.file.is_some() {
            return Vec::new();
        }
        let in_unit = |times: &[f64]| Vec::from_iter(times.iter().map(|own| own / self.log.unit.1));
        let mut lists = vec![("services", in_unit(&self.times.services.values))];
        if let (Shape::Steady { gaps: Some(_), .. }, Some((gaps, _))) =
            (&self.shape, &self.times.gaps)
        {
            lists.push(("gaps", in_unit(&gaps.values)));
        }
        if self.times.patience.is_some() {
            let served = self.log.services.iter().map(|own| f64::from(!own.is_nan()));
            lists.extend([("waits", in_unit(&self.log.waits)), ("served", served.collect())]);
        }
        lists
    }

    /// The model that reads the log at this path, or else those lists.
    pub(super) fn model_reading(&self, path: Option<&str>) -> String {
        let (log, cycle) = (&self.log, &self.cycle);
        let time = |own: f64| number(own / log.unit.1);
        let data = |call: Call, list: &str, block: f64| {
            let call = match path {
                Some(path) => format!("{}{call}", Call::default().with("file", path)),
                None => format!(", values={list}"),
            };
            let block = if block > 1.0 { format!(", block={block}") } else { String::new() };
            string(&format!("data({}{block})", &call[2..]))
        };
        let comment = |text: String| wrapped((text + ".").split(' '), "# ");
        let waits = format!(
            "Mean waits: {} logged, {} replayed and {} in the model. {}",
            self.time(self.logged.mean()),
            self.time(self.replayed.mean()),
            self.time(self.modelled.wait.value),
            self.sentence()
        );
        let mut lines = vec![format!("# A queue, fitted to its log. Times are in {}.", log.unit.0)];
        lines.extend(self.findings().into_iter().chain([waits]).map(comment));
        lines.push("[queue]".to_owned());

        let servers = match self.given.or(self.seen.constant()) {
            Some(servers) => format!("servers = {servers}"),
            None => format!("servers = {}", list(self.seen.servers.iter().map(usize::to_string))),
        };
        let mut block = 1.0;
        if let &Shape::Steady { gaps, services } = &self.shape {
            let arrivals = match (gaps, log.gaps.clone(), &self.times.gaps) {
                (Some(block), Some(call), Some((_, longest))) => {
                    let longest = longest.map(|own| shortest(own / log.unit.1));
                    data(
                        longest.iter().fold(call, |call, own| call.with_bare("max_gap", own)),
                        "gaps",
                        block,
                    )
                }
                _ => format!("\"exponential(mean={})\"", time(cycle.mean_gap())),
            };
            lines.extend([format!("arrivals = {arrivals}"), servers.clone()]);
            block = services;
        }
        lines.push(format!("service = {}", data(log.service.clone(), "services", block)));
        lines.extend(
            log.patience
                .clone()
                .map(|call| format!("patience = {}", data(call, "waits, censored=served", 1.0))),
        );

        if let Shape::Schedule { closes, mean_service, busyness } = &self.shape {
            lines.push(format!(
                "\n[schedule]\ninterval = {}",
                shortest(cycle.interval / log.unit.1)
            ));
            lines.push(format!("labels = {}", list(cycle.labels().iter().map(|own| string(own)))));
            lines.push(format!("arrivals = {}", list(cycle.arrivals.iter().copied().map(number))));
            lines.push(servers);
            lines.extend(
                mean_service
                    .iter()
                    .map(|own| format!("mean_service = {}", list(own.iter().copied().map(time)))),
            );
            lines.extend(
                busyness
                    .map(|sd| format!("busyness = \"gamma(mean=1, sd={})\"", significant(sd, 3))),
            );
            lines.extend(closes.then(|| "closes = true".to_owned()));
        }
        lines.push(self.questions());
        lines.join("\n")
    }

    /// Some measures and a search, to start from.
    fn questions(&self) -> String {
        let wanted = TARGET * self.times.services.marginal.mean() / SECOND;
        let distance = |own: &f64| (own / wanted).max(wanted / own);
        let target = TARGETS
            .into_iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(wanted);
        let target = number(target * SECOND / self.log.unit.1);
        let (served, abandoned) = match self.times.patience {
            Some(_) => ("served and ", "abandoned = \"abandoned\"\n"),
            None => ("", ""),
        };
        let most = (2 * self.seen.range().1.max(self.given.unwrap_or(0)) + 10)
            .min(ubta_models::Queue::MAX_SERVERS);
        let (key, targets) = match self.shape {
            Shape::Steady { .. } => ("queue", "subject_to"),
            Shape::Schedule { .. } => ("schedule", "in_every_interval"),
        };
        format!(
            "\n[measure]\nmean_wait = \"wait\"\nin_time = \"{served}wait <= {target}\"\n{abandoned}\n\
             [optimize]                          # for `ubta optimize`. The log has no target, so put in your own\n\
             choose = {{ \"{key}.servers\" = \"1..{most}\" }}\n{targets} = [\"in_time >= 0.8\"]\n"
        )
    }
}
