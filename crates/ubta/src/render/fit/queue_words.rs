//! What a queue's fit says in sentences.

use std::fmt;

use ubta_core::digits::significant;
use ubta_data::wording::printable;

use crate::fit::queue::QueueFit;
use crate::fit::queue::calendar::MINUTE;
use crate::fit::queue::check::COVERAGE;
use crate::fit::queue::cycle::{Hours, WEEKDAYS};
use crate::fit::queue::model::Shape;
use crate::fit::queue::statistics::Parameter;
use crate::fit::queue::verdict::{FEWEST, Verdict};
use crate::render::digits::{counted, percent};
use crate::render::text::table;

impl QueueFit {
    /// A time in the model's unit.
    pub(super) fn time(&self, microseconds: f64) -> String {
        significant(microseconds / self.log.unit.1, 3)
    }

    fn with_interval(&self, Parameter { value, low, high, .. }: Parameter) -> String {
        let [value, low, high] = [value, low, high].map(|own| self.time(own));
        format!("{value} {} (95% interval: {low} to {high})", self.log.unit.0)
    }

    /// The heading, and a row for each of the three mean waits.
    pub(super) fn waits(&self) -> Vec<Vec<String>> {
        let Parameter { value, low, high, .. } = self.modelled.wait;
        let range = format!(
            "{} of its logs of this length have {} to {}",
            percent(COVERAGE),
            self.time(low),
            self.time(high)
        );
        let rows = [
            ("mean wait", self.log.unit.0.to_owned(), String::new()),
            ("logged", self.time(self.logged.mean()), String::new()),
            (
                "replayed",
                self.time(self.replayed.mean()),
                "the logged arrivals and services, with the model's servers".to_owned(),
            ),
            ("model", self.time(value), range),
        ];
        rows.into_iter().map(|(name, wait, remark)| vec![name.to_owned(), wait, remark]).collect()
    }

    /// As in "3 servers", or "2 to 7 servers".
    fn seen_servers(&self) -> String {
        match self.seen.range() {
            (_, most) if self.seen.is_bound => {
                format!("at least {}", counted(most as u64, "server"))
            }
            (least, most) if least == most => counted(most as u64, "server"),
            (least, most) => format!("{least} to {most} servers"),
        }
    }

    /// One sentence, without its full stop.
    pub(super) fn sentence(&self) -> String {
        let [logged, replayed, modelled] =
            [self.logged.mean(), self.replayed.mean(), self.modelled.wait.value]
                .map(|own| self.time(own));
        let unit = self.log.unit.0;
        let replay = format!(
            "The model disagrees with the log, whose mean wait is {logged} {unit} where a replay gives {replayed}"
        );
        let model = format!(
            "The model disagrees with the log, whose mean wait is {logged} {unit} where the model's is {modelled}"
        );
        match self.verdict {
            Verdict::TooShort => format!(
                "The log is too short to tell whether the model fits: it has {}, and a verdict needs {FEWEST}",
                counted(self.log.arrivals.len() as u64, "customer")
            ),
            Verdict::Agrees => "The logged, replayed and modelled waits agree, as far as a log of this length can tell".to_owned(),
            Verdict::OtherUnit => format!(
                "{replay}, probably because its waits and services are not in seconds, as {} can say, or it has only some of the customers",
                self.spelling.option("unit")
            ),
            Verdict::OtherServers => format!(
                "{replay}, probably because the number of servers is wrong: the overlap of services shows {}, and not {}",
                self.seen_servers(),
                self.given.unwrap_or_default()
            ),
            Verdict::OtherOrder => format!(
                "{replay}, probably because customers were not served in order of arrival, or had separate lines with servers of their own"
            ),
            Verdict::IdleServers => format!(
                "{replay}, probably because fewer servers were free than the model has: they differ from day to day, have breaks, \
                 work between customers or lines of their own, or also serve customers who are not in the log"
            ),
            Verdict::MoreServers => format!("{replay}, probably because there were more servers at times than the model has"),
            Verdict::Bursts if !self.shape.has_own_gaps() => format!(
                "The model disagrees with the log, whose arrivals come in bursts that the model's lack; the mean wait is {logged} \
                 {unit} in the log, and {modelled} in the model"
            ),
            Verdict::Bursts => format!("{model}, probably because arrivals come in bursts that the model breaks up"),
            Verdict::EvenArrivals => format!("{model}, probably because arrivals come more evenly than the model's, as appointments do"),
            Verdict::RunsOfServices => format!("{model}, probably because long services come in runs that the model breaks up"),
            Verdict::Dependence => format!(
                "{model}, probably because arrivals and services depend on each other or on the line, as when servers hurry or customers turn away"
            ),
        }
    }

    pub(super) fn on_poisson(&self) -> String {
        let counts = self
            .poisson
            .dispersion
            .map(|own| format!("counts have {own:.2} times the variance of Poisson counts, "));
        let p = if self.poisson.p_value < 1e-3 {
            "< 0.001".to_owned()
        } else {
            format!("= {}", significant(self.poisson.p_value, 2))
        };
        let finding = match (self.poisson.passes, self.poisson.has_bursts()) {
            (true, _) => "pass as a Poisson process",
            (false, true) => "come in bursts, and are no Poisson process",
            (false, false) => "come more evenly than a Poisson process",
        };
        let minutes = significant(self.cycle.interval / MINUTE, 4);
        format!(
            "Within intervals of {minutes} minutes, arrivals {finding} ({}p {p})",
            counts.unwrap_or_default()
        )
    }

    fn on_hours(&self) -> String {
        let cycle = &self.cycle;
        let days = counted(cycle.covered.len() as u64, "day");
        let open = |hours: &Hours| {
            let [from, to] =
                [(hours.open[0] / cycle.interval).floor(), (hours.open[1] / cycle.interval).ceil()];
            let weekday =
                hours.weekday.map(|own| format!(" on {}", WEEKDAYS[own])).unwrap_or_default();
            format!(
                "from {} to {}{weekday}",
                cycle.clock(from * cycle.interval),
                cycle.clock(to * cycle.interval)
            )
        };
        let hours = match cycle.calendar.closes {
            true => {
                format!("with arrivals {}", Vec::from_iter(cycle.hours.iter().map(open)).join(", "))
            }
            false => "round the clock".to_owned(),
        };
        let partial = match cycle.partial_days() {
            0 => String::new(),
            count => format!(
                ". It covers {} only in part, and the rates allow for that",
                counted(count as u64, "day")
            ),
        };
        let is_open = |hours: &Hours, at: usize| (at as f64) * cycle.interval < hours.open[1];
        let open =
            cycle.hours.iter().flat_map(|own| own.within_day.clone().map(|at| is_open(own, at)));
        let unseen = match open.zip(&cycle.exposures).filter(|own| own.0 && *own.1 == 0.0).count() {
            0 => String::new(),
            count => format!(
                ". No day covers {}, so nobody comes in those",
                counted(count as u64, "interval")
            ),
        };
        format!("The log has {days}, {hours}{partial}{unseen}")
    }

    fn on_arrivals(&self) -> String {
        let week = if self.cycle.hours.len() > 1 {
            " and the weekday, which matters in this log"
        } else {
            ""
        };
        match (&self.shape, self.cycle.busyness()) {
            (Shape::Steady { gaps: Some(2.0..), .. }, _) => {
                "The model has one steady rate, and resamples the gaps between arrivals in blocks to keep their bursts".to_owned()
            }
            (Shape::Steady { .. }, _) => "The model has one steady rate".to_owned(),
            (_, Some(sd)) => format!(
                "The rate goes by the time of day{week}. Days vary by {}% beyond chance",
                significant(100.0 * sd, 2)
            ),
            _ if self.cycle.variation().is_some() => format!("The rate goes by the time of day{week}. Days vary by no more than chance"),
            _ => format!("The rate goes by the time of day{week}. The log cannot show how much days vary"),
        }
    }

    pub(super) fn on_servers(&self) -> String {
        let (option, seen) = (self.spelling.option("servers"), self.seen_servers());
        match self.given {
            Some(servers) => {
                format!("The model has the {} that you gave", counted(servers as u64, "server"))
            }
            None if self.seen.is_bound => format!(
                "The servers are estimated from the overlap of services, which shows {seen}. Too few waited to show more, so give {option} if you know them"
            ),
            None => format!(
                "The servers are estimated from the overlap of services, which shows {seen}. If you know them, give {option}"
            ),
        }
    }

    /// What was found, a few sentences at a time, without the last full stop.
    pub(super) fn findings(&self) -> Vec<String> {
        let service =
            format!("The mean service time is {}", self.with_interval(self.times.services.mean()));
        let patience = self.times.mean_patience().zip(self.times.patience.as_ref()).map(|(mean, own)| {
            let tail = format!(
                ", with {}% of its probability in an exponential tail beyond {}",
                significant(100.0 * own.tail_mass, 2),
                self.time(own.tail_start)
            );
            let gave_up = self.log.arrivals.len() - self.times.services.values.len();
            format!(
                "The mean patience is {}, from the {} who gave up and the waits of those who did not. It is Kaplan and Meier's estimate{}",
                self.with_interval(mean),
                counted(gave_up as u64, "customer"),
                if own.tail_mass > 0.0 { &tail } else { "" }
            )
        });
        let first = [
            format!("Read {}", self.log.source),
            self.on_hours(),
            self.on_arrivals(),
            self.on_poisson(),
            service,
        ];
        first
            .into_iter()
            .chain(patience)
            .chain([self.on_servers()])
            .map(|own| printable(&own))
            .collect()
    }
}

impl fmt::Display for QueueFit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            formatter,
            "{}\n{}.\n{}.\n{}.",
            table(self.waits()),
            self.sentence(),
            self.on_poisson(),
            self.on_servers()
        )
    }
}
