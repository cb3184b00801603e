//! A schedule's intervals, as a table and as plots.

use ubta_modelfile::Timetable;

use super::cells;
use super::digits::significant;
use super::plot::{Look, Plot, Series};
use crate::figure::Figure;
use crate::outcome::intervals::{self, Row};
use crate::outcome::{Answer, Outcome};
use crate::status::DOUBTFUL;
use crate::study::Case;

/// The plots of a sweep show its first so many settings.
const LINES: usize = 8;

/// What follows a figure that is in doubt.
const MARK: &str = "?";

fn timetable<'a>(outcome: &'a Outcome, row: &Row) -> &'a Timetable {
    outcome.study.cases[row.case].timetable.as_ref().expect("only a schedule has rows")
}

fn cell<'a>(row: &Row<'a>, name: &str) -> Option<&'a Answer> {
    row.cells.iter().find(|own| own.0 == name)?.1.ok()
}

/// The stations whose servers change, or the only one there is.
fn shown(timetable: &Timetable) -> impl Iterator<Item = &(String, Vec<usize>)> {
    let changes = |servers: &[usize]| servers.windows(2).any(|pair| pair[0] != pair[1]);
    timetable.staffing.iter().filter(move |own| timetable.staffing.len() == 1 || changes(&own.1))
}

/// The heading and a row for each interval, if there is a schedule.
pub fn table(outcome: &Outcome) -> Option<Vec<Vec<String>>> {
    let (rows, names) = (intervals::rows(outcome), outcome.names());
    let first = timetable(outcome, rows.first()?);
    let stations = Vec::from_iter(shown(first).map(|own| &own.0));
    let staff = stations.iter().map(|name| match first.staffing.len() {
        1 => "servers".to_owned(),
        _ => format!("{name}.servers"),
    });
    let heading =
        cells::keys(outcome).chain(["interval", "arrivals"].map(str::to_owned)).chain(staff);
    let line = |row: &Row| {
        let Timetable { arrivals, staffing, .. } = timetable(outcome, row);
        let setting = outcome.study.cases[row.case].setting.iter().map(|(_, value)| value.clone());
        let servers = stations.iter().map(|&name| {
            let own =
                staffing.iter().find(|own| own.0 == *name).and_then(|own| own.1.get(row.interval));
            own.map(usize::to_string).unwrap_or_default()
        });
        let figures = names.iter().map(|name| match cell(row, name) {
            Some(answer) => {
                let [figure, _] = cells::answer_cells(outcome, answer);
                if answer.status() == DOUBTFUL { format!("{figure} {MARK}") } else { figure }
            }
            None => "-".to_owned(),
        });
        setting
            .chain([row.name(), significant(arrivals[row.interval], 4)])
            .chain(servers)
            .chain(figures)
            .collect()
    };
    let heading = heading.chain(names.iter().map(|&name| name.to_owned())).collect();
    Some([heading].into_iter().chain(rows.iter().map(line)).collect())
}

/// What the marks in that table mean, if it has any.
pub fn key(outcome: &Outcome) -> Vec<String> {
    let is_doubted = outcome.by_interval.iter().any(|own| own.answer.status() == DOUBTFUL);
    let lacks =
        intervals::rows(outcome).iter().flat_map(|row| &row.cells).any(|own| own.1.is_err());
    let sentences = [
        (is_doubted, format!("A figure with a {MARK} is in doubt: see the warnings.")),
        (lacks, "A - means that no arrival was expected in that interval, or that a formula had no value there.".to_owned()),
    ];
    sentences.into_iter().filter(|own| own.0).map(|own| own.1).collect()
}

/// The arrivals, the staffing, and then each measure. There are none without a schedule.
pub fn plots(outcome: &Outcome) -> Vec<Plot> {
    let rows = intervals::rows(outcome);
    let cases = Vec::from_iter(rows.chunk_by(|a, b| a.case == b.case).take(LINES));
    let Some(longest) = cases.iter().max_by_key(|own| own.len()) else { return Vec::new() };
    let places = Vec::from_iter(longest.iter().map(|row| (row.interval as f64, row.name())));
    let series = |name: String, look, figure: &dyn Fn(usize) -> Option<Figure>| {
        let figures = (0..places.len()).map(|at| Ok((figure(at).ok_or_else(String::new)?, None)));
        Series { name, look, figures: figures.collect() }
    };
    let label = |own: &[Row]| Case::label(&outcome.study.cases[own[0].case]);
    let plot = |title: &str, mut lines: Vec<Series>| {
        // What every setting shares is drawn once.
        if lines.len() == cases.len() && lines.iter().all(|own| own.figures == lines[0].figures) {
            lines.truncate(1);
            lines[0].name.clear();
        }
        Plot::new(title, "interval", &places, &lines)
    };

    let arrivals = cases.iter().map(|own| {
        series(label(own), Look::Steps, &|at| {
            timetable(outcome, &own[0]).arrivals.get(at).copied().map(Figure::exact)
        })
    });
    let mut staffing = Vec::new();
    for own in &cases {
        let timetable = timetable(outcome, &own[0]);
        for (station, servers) in shown(timetable).take(LINES) {
            let parts = [
                if timetable.staffing.len() > 1 { station.clone() } else { String::new() },
                label(own),
            ];
            let name =
                Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(" at ");
            staffing.push(series(name, Look::Steps, &|at| {
                servers.get(at).map(|&own| Figure::exact(own as f64))
            }));
        }
    }
    let mut plots = vec![plot("Expected arrivals", arrivals.collect())];
    let stations = timetable(outcome, &rows[0]).staffing.len();
    plots.extend((!staffing.is_empty()).then(|| match stations {
        1 => plot("Servers", staffing),
        _ => Plot::new("Servers", "interval", &places, &staffing),
    }));
    for name in outcome.names() {
        let line = |own: &&[Row]| {
            series(label(own), Look::Band, &|at| Some(cell(own.get(at)?, name)?.figure))
        };
        plots.push(plot(name, cases.iter().map(line).collect()));
    }
    plots
}

/// The sentence before those plots.
pub fn lead(outcome: &Outcome) -> String {
    let more = match outcome.study.running() {
        count if count > LINES as u64 => {
            format!(" The plots have the first {LINES} settings, and the table has all.")
        }
        _ => String::new(),
    };
    let confidence = super::digits::percent(outcome.study.method.confidence().get());
    format!(
        "A band holds each interval's {confidence} confidence interval, for simulation error. A customer counts in the interval of its arrival.{more}"
    )
}
