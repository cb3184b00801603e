//! A queue's fit as a page of plots.

use minijinja::context;
use minijinja::value::Serde;
use ubta_core::digits::significant;

use crate::figure::Figure;
use crate::fit::queue::QueueFit;
use crate::fit::queue::check::COVERAGE;
use crate::fit::queue::desk::Waits;
use crate::fit::queue::statistics::Parameter;
use crate::render::digits::{counted, percent};
use crate::render::html::{Heading, Section, filled};
use crate::render::paths::file_name;
use crate::render::plot::{Look, Plot, Series};

/// A curve has so many steps.
const STEPS: usize = 20;

fn series(name: &str, look: Look, figures: impl Iterator<Item = Option<Figure>>) -> Series {
    let figures = figures.map(|own| Ok((own.ok_or_else(String::new)?, None)));
    Series { name: name.to_owned(), look, figures: figures.collect() }
}

/// A figure whose band runs between the parameter's ends.
fn banded(Parameter { value, low, high, .. }: Parameter) -> Figure {
    let half_width = Some((high - value).max(value - low));
    Figure { value, half_width, ..Figure::default() }
        .within(Some((low.min(value), high.max(value))))
}

fn captioned(mut plot: Plot, caption: impl Into<String>) -> Plot {
    plot.caption = caption.into();
    plot
}

/// The places of a curve from 0 to a round number that is at least `end`.
fn axis(end: f64) -> Vec<(f64, String)> {
    let unit = libm::exp10(libm::log10(end).floor()) / 2.0;
    let end = (end / unit).ceil() * unit;
    let place = |at: usize| end * at as f64 / STEPS as f64;
    (0..=STEPS).map(|at| (place(at), significant(place(at), 3))).collect()
}

impl QueueFit {
    /// A self-contained web page with the check, plots of what was fitted, and the model.
    pub fn to_html(&self) -> String {
        self.page(Heading::default())
    }

    #[doc(hidden)]
    pub fn page(&self, Heading { title, command }: Heading) -> String {
        let path = self.file.as_ref().map(|own| own.to_string_lossy());
        let (unit, size) = self.log.unit;
        let intervals = Vec::from_iter(
            self.cycle.labels().into_iter().enumerate().map(|(at, label)| (at as f64, label)),
        );
        let by_interval =
            |title: &str, lines: &[Series]| Plot::new(title, "interval", &intervals, lines);
        let observed = |name, waits: &Waits| {
            series(
                name,
                Look::Steps,
                (0..intervals.len()).map(|at| Some(Figure::exact(waits.mean_in(at)? / size))),
            )
        };
        let modelled =
            self.modelled.by_interval.iter().map(|own| Some(banded(own.as_ref()?.over(size))));
        let waits = [
            series("model", Look::Band, modelled),
            observed("logged", &self.logged),
            observed("replayed", &self.replayed),
        ];
        let range = format!(
            "The band holds {} of the {} that the model made.",
            percent(COVERAGE),
            counted(self.modelled.logs as u64, "log")
        );
        let check = vec![
            captioned(
                by_interval(&format!("Mean wait, in {unit}"), &waits),
                range + " Where the replay is exact, it hides the logged line.",
            ),
            self.gaps_plot(),
        ];

        let rates =
            series("", Look::Band, self.cycle.rates().into_iter().map(|own| Some(banded(own))));
        let staff = |name, servers: &dyn Fn(usize) -> usize| {
            series(
                name,
                Look::Steps,
                (0..intervals.len()).map(|at| Some(Figure::exact(servers(at) as f64))),
            )
        };
        let mut servers = vec![staff("from the overlap of services", &|at| self.seen.servers[at])];
        servers.extend(self.given.map(|own| staff("given", &|_| own)));
        let mut parts = vec![
            captioned(
                by_interval("Expected arrivals", &[rates]),
                "The band holds each interval's 95% confidence interval.",
            ),
            by_interval("Servers", &servers),
        ];
        parts.extend(
            self.days_plot().into_iter().chain([self.service_plot()]).chain(self.patience_plot()),
        );

        let folder = path.as_ref().map(|own| &own[..own.len() - file_name(own).len()]);
        let values = context! {
            file => path.as_deref().map_or("The log", file_name),
            title => title.map(str::trim).filter(|own| !own.is_empty()),
            verdict => self.sentence(),
            standing => self.agrees().map_or("undecided", |own| if own { "met" } else { "missed" }),
            rows => Serde(self.waits()),
            warnings => Serde(Vec::from_iter(self.warnings().into_iter().map(|own| [own]))),
            findings => Serde(self.findings()),
            check => Serde(Section { id: "check", title: "The check", lead: String::new(), plots: check }),
            fitted => Serde(Section { id: "fitted", title: "What was fitted", lead: String::new(), plots: parts }),
            model => self.model_reading(path.as_deref()),
            command,
        };
        filled(include_str!("queue.html"), values, folder.filter(|own| own.len() > 2))
    }

    fn gaps_plot(&self) -> Plot {
        let shorter = &self.poisson.shorter;
        let share =
            |at: usize| (at * shorter.len() / STEPS).checked_sub(1).map_or(0.0, |own| shorter[own]);
        let lines = [
            series(
                "Poisson",
                Look::Band,
                (0..=STEPS).map(|at| Some(Figure::exact(at as f64 / STEPS as f64))),
            ),
            series("logged", Look::Band, (0..=STEPS).map(|at| Some(Figure::exact(share(at))))),
        ];
        let plot = Plot::new(
            "The share of gaps that are shorter",
            "quantile of Poisson gaps",
            &axis(1.0),
            &lines,
        );
        captioned(plot, self.on_poisson() + ".")
    }

    fn days_plot(&self) -> Option<Plot> {
        let days = Some(&self.cycle.calendar.days).filter(|own| (2..=1000).contains(&own.len()))?;
        let places = Vec::from_iter((1..=days.len()).map(|at| (at as f64, at.to_string())));
        let lines = [
            series(
                "expected",
                Look::Steps,
                (0..days.len()).map(|at| Some(Figure::exact(self.cycle.expected_on(at)))),
            ),
            series(
                "logged",
                Look::Steps,
                days.iter().map(|day| Some(Figure::exact(day.rows.len() as f64))),
            ),
        ];
        Some(Plot::new("Arrivals on each day", "day of the log", &places, &lines))
    }

    fn service_plot(&self) -> Plot {
        let ((unit, size), services) = (self.log.unit, &self.times.services);
        let (values, reach) = (
            &services.values,
            services.marginal.mean() + 4.0 * services.marginal.variance().sqrt(),
        );
        let places = axis(reach.min(services.marginal.support().1) / size);
        let longer = |time: f64| {
            values.iter().filter(|&&own| own > time * size).count() as f64 / values.len() as f64
        };
        let line =
            series("", Look::Band, places.iter().map(|own| Some(Figure::exact(longer(own.0)))));
        Plot::new("The share of services that last longer", unit, &places, &[line])
    }

    fn patience_plot(&self) -> Option<Plot> {
        let ((unit, size), patience) = (self.log.unit, self.times.patience.as_ref()?);
        let places = axis((1.5 * patience.tail_start).max(patience.mean).max(size) / size);
        let part = |name, is_tail: bool| {
            let own = |time: f64| {
                ((time > patience.tail_start) == is_tail)
                    .then(|| Figure::exact(patience.survival(time)))
            };
            series(name, Look::Band, places.iter().map(|place| own(place.0 * size)))
        };
        let lines = [part("Kaplan–Meier estimate", false), part("exponential tail", true)];
        Some(Plot::new(
            "The share who would wait this long",
            unit,
            &places,
            &lines[..1 + usize::from(patience.tail_mass > 0.0)],
        ))
    }
}
