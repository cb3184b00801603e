//! The geometry of a network's drawing. The page's template draws it.

use serde::Serialize;
use ubta_modelfile::{Diagram, DiagramStation};

use super::digits::{counted, percent, significant};

/// A station's box, and the cell that it stands in the middle of.
const BOX: (f64, f64) = (150.0, 76.0);
const CELL: (f64, f64) = (250.0, 190.0);

/// The length of the arrows into and out of the network.
const STUB: f64 = 30.0;

/// A longer name is cut, and spelled out in the box's title.
const LONGEST_NAME: usize = 17;

/// With more routes than this, their shares are left to their titles.
const MOST_LABELS: usize = 60;

#[derive(Serialize)]
pub struct Drawing {
    width: f64,
    height: f64,
    size: (f64, f64),
    stations: Vec<Station>,
    arrows: Vec<Arrow>,
}

#[derive(Serialize)]
struct Station {
    x: f64,
    y: f64,
    title: String,
    name: String,
    lines: [String; 2],
    /// The width of the bar that shows its load.
    bar: f64,
}

#[derive(Serialize)]
struct Arrow {
    path: String,
    title: String,
    label: String,
    /// Where the label goes.
    at: Point,
}

type Point = (f64, f64);

impl Drawing {
    pub fn new(diagram: &Diagram) -> Self {
        let stations = &diagram.stations;
        let columns = columns(stations);
        let mut heights = vec![0; stations.len()];
        let mut cell = |&column: &usize| {
            heights[column] += 1;
            (CELL.0 * (column as f64 + 0.5), CELL.1 * (f64::from(heights[column]) - 0.5))
        };
        let centres = Vec::from_iter(columns.iter().map(&mut cell));
        let mut arrows = Vec::new();
        let mut draw = |path, title, label, at| arrows.push(Arrow { path, title, label, at });
        for (from, (station, &(x, y))) in stations.iter().zip(&centres).enumerate() {
            let name = &station.name;
            if station.enter > 0.0 {
                let (x, y) = (x - 0.3 * BOX.0, y - BOX.1 / 2.0);
                let path = format!("M{x} {}V{y}", y - STUB);
                let label = format!("{} enter", share(station.enter));
                draw(path, format!("{label} at {name}"), label, (x, y - STUB - 9.0));
            }
            if station.leave > 0.0 {
                let y = y + BOX.1 / 2.0;
                let path = format!("M{x} {y}v{STUB}");
                let label = format!("{} leave", share(station.leave));
                draw(path, format!("{label} after {name}"), label, (x, y + STUB + 11.0));
            }
            // A saved run may name any station.
            for &(to, chance) in station.next.iter().filter(|route| route.0 < stations.len()) {
                let title = format!("{} go from {name} to {}", share(chance), stations[to].name);
                let (path, at) =
                    route((x, y), centres[to], columns[to] as i64 - columns[from] as i64);
                draw(path, title, share(chance), at);
            }
        }
        if arrows.len() > MOST_LABELS + 2 * stations.len() {
            arrows.iter_mut().for_each(|arrow| arrow.label.clear());
        }
        let station = |(own, &centre)| Station::new(own, centre);
        let end = |along: fn(&Point) -> f64| centres.iter().map(along).fold(0.0, f64::max);
        Self {
            width: end(|centre| centre.0) + CELL.0 / 2.0,
            height: end(|centre| centre.1) + CELL.1 / 2.0,
            size: BOX,
            stations: stations.iter().zip(&centres).map(station).collect(),
            arrows,
        }
    }
}

impl Station {
    fn new(station: &DiagramStation, (x, y): Point) -> Self {
        let mut name = String::from_iter(station.name.chars().take(LONGEST_NAME));
        name.extend((name.len() < station.name.len()).then_some('…'));
        let room = station.waiting_room.map(|places| counted(places as u64, "place"));
        let limits = room.into_iter().chain(station.has_patience.then(|| "patience".to_owned()));
        let load =
            format!("{}, load {:.2}", counted(station.servers as u64, "server"), station.load);
        Self {
            x: x - BOX.0 / 2.0,
            y: y - BOX.1 / 2.0,
            title: station.name.clone(),
            name,
            lines: [load, Vec::from_iter(limits).join(", ")],
            bar: (BOX.0 * station.load.clamp(0.0, 1.0)).round(),
        }
    }
}

fn share(chance: f64) -> String {
    percent(significant(chance, 3).parse().unwrap_or(chance))
}

/// A curve between two boxes that are so many columns apart, and its middle. One that skips a column goes above the
/// boxes, and one that leads back goes below.
fn route(from: Point, to: Point, columns: i64) -> (String, Point) {
    let (side, top, bend) = (BOX.0 / 2.0, BOX.1 / 2.0, (CELL.1 - BOX.1) / 2.0);
    let (start, end, pull) = match columns {
        1 => ((side, 0.0), (-side, 0.0), [(bend, 0.0), (-bend, 0.0)]),
        2.. => ((0.3 * BOX.0, -top), (0.0, -top), [(0.0, -1.2 * bend); 2]),
        0 => {
            ((side, top / 2.0), (0.35 * BOX.0, top), [(0.7 * bend, 0.0), (0.3 * bend, 0.9 * bend)])
        }
        _ => (
            (-0.4 * BOX.0, top),
            (0.4 * BOX.0, top),
            [(0.0, if columns == -1 { 0.8 } else { 1.3 } * bend); 2],
        ),
    };
    let plus = |a: Point, b: Point| ((a.0 + b.0).round(), (a.1 + b.1).round());
    let (a, d) = (plus(from, start), plus(to, end));
    let (b, c) = (plus(a, pull[0]), plus(d, pull[1]));
    let middle = ((a.0 + 3.0 * (b.0 + c.0) + d.0) / 8.0, (a.1 + 3.0 * (b.1 + c.1) + d.1) / 8.0);
    (format!("M{} {}C{} {} {} {} {} {}", a.0, a.1, b.0, b.1, c.0, c.1, d.0, d.1), middle)
}

/// Each station's column: one past all that lead to it, except by the routes that close a loop.
fn columns(stations: &[DiagramStation]) -> Vec<usize> {
    let next = |from: usize| {
        stations[from].next.iter().map(|route| route.0).filter(|&to| to < stations.len())
    };
    let mut open = Vec::from_iter((0..stations.len()).rev().map(|station| (station, false)));
    open.sort_by(|a, b| stations[a.0].enter.total_cmp(&stations[b.0].enter));
    // A depth-first search from the main entry finishes a station after all that it leads on to.
    let (mut seen, mut finished) = (vec![false; stations.len()], Vec::new());
    while let Some((station, is_finished)) = open.pop() {
        if is_finished {
            finished.push(station);
        } else if !std::mem::replace(&mut seen[station], true) {
            open.push((station, true));
            open.extend(next(station).map(|to| (to, false)));
        }
    }
    let (mut columns, mut placed) = (vec![0; stations.len()], vec![false; stations.len()]);
    for &station in finished.iter().rev() {
        placed[station] = true;
        for to in next(station).filter(|&to| !placed[to]) {
            columns[to] = columns[to].max(columns[station] + 1);
        }
    }
    columns
}
