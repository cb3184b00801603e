//! Prices or returns, as they are downloaded: with days that have none, and with the newest often first.

use crate::cells::time::{self, DateOrder, Scale};
use crate::cells::{Cell, is_absent, number};
use crate::columns::clock::Dots;
use crate::columns::dates::{self, Dates};
use crate::columns::moments::Moments;
use crate::formats::grid::{Row, Rows};
use crate::tables::table::Table;
use crate::text::fold;
use crate::wording::{count, quoted};
use crate::{DecimalMark, Error, Observations, Warning, WarningKind, limits};

/// The rows that have a value, as they are put in order.
struct Series<'a, 'f> {
    table: &'a Table,
    rows: Rows<'a>,
    /// It takes the remarks and warnings.
    found: &'f mut Observations,
}

/// The time of a row, with its index in the grid. The unit is microseconds, or that of a column of numbers.
type Dated = (i64, u32);

/// How a list of dates runs, rows of one date aside.
#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Forward,
    Backward,
    Mixed,
}

/// What the dates say of the rows' order.
enum Verdict {
    Runs(Direction),
    /// The order of mixed rows.
    Sorted(Vec<Dated>),
    /// They say nothing, for this reason.
    Unknown(String),
}

/// The column `name`, or else the only one, and its rows that have a value, the oldest first. `newest_first` counts
/// where no dates tell the order.
pub(crate) fn arrange<'a>(
    table: &'a Table,
    rows: &Rows<'a>,
    name: Option<&str>,
    newest_first: bool,
    found: &mut Observations,
) -> Result<(usize, Rows<'a>), Error> {
    let named = name.map(|name| table.column(name)).transpose()?;
    let date = date_column(table, rows, named);
    let column = named.map_or_else(|| table.only_column(date), Ok)?;
    let data = date.map_or_else(|| rows.clone(), |date| without_labels(rows, date, column));
    let kept = data.filter(|row| !is_absent(row.cell(column).text));
    if kept.len() == 0 {
        return Err(Error::data(format!("{}: no row has a value", table.full_title(column))));
    }
    let remark = |rows, why| (rows > 0).then(|| format!("{} {why}", count(rows, "row")));
    found
        .remarks
        .extend(remark(rows.len() - data.len(), "of labels above or below the data skipped"));
    found.remarks.extend(remark(data.len() - kept.len(), "with no value left out"));
    drop(data);
    let mut series = Series { table, rows: kept, found };
    match date.filter(|&date| date != column) {
        Some(date) => series.put_in_order(date, newest_first),
        None if newest_first => series.reverse(),
        None => {}
    }
    Ok((column, series.rows))
}

/// Leaves out rows above and below the data that have neither a date nor a number, such as a ticker's name.
fn without_labels<'a>(rows: &Rows<'a>, date: usize, column: usize) -> Rows<'a> {
    let is_data = |row: &Row<'_>| {
        let is_bad_date = || row.cell(date).text.starts_with(char::is_numeric);
        row.cell(date).is_value() || row.cell(column).is_amount() || is_bad_date()
    };
    match rows.iter().find(is_data).zip(rows.backward().find(is_data)) {
        Some((first, last)) => {
            rows.filter(|row| (first.index()..=last.index()).contains(&row.index()))
        }
        None => rows.clone(),
    }
}

/// The first column that holds dates that change, or else the first that is named as if it did.
fn date_column(table: &Table, rows: &Rows<'_>, measured: Option<usize>) -> Option<usize> {
    let top = Vec::from_iter(rows.iter().take(limits::HEADER_ROWS));
    let mut votes = vec![0; top.iter().map(|row| row.width()).max()?];
    let is_date = |cell: Cell<'_>| {
        // An amount of eight digits may spell a date too, but seldom one of these centuries.
        let plausible = number::read(cell.text).is_none()
            || ["18", "19", "20"].iter().any(|c| cell.text.starts_with(c));
        (time::is_dated(cell.text) && plausible)
            || (time::is_dotted(cell.text) && time::is_dated(&Dots::Date.respell(cell.text)))
    };
    for (column, _) in top.iter().flat_map(|row| row.cells()).filter(|&(_, cell)| is_date(cell)) {
        votes[column] += 1;
    }
    let cells = |column| top.iter().map(move |row| row.cell(column));
    let is_named = |&column: &usize| {
        const PERHAPS: [&str; 8] =
            ["time", "day", "month", "period", "datum", "data", "fecha", "unix"];
        let name = fold(table.column_name(column).unwrap_or_default());
        let counts =
            Vec::from_iter(cells(column).filter(|&cell| cell.is_amount()).map(count_of_time));
        // A column called `data` or `time` could also hold the values, which go up and down.
        let is_in_order = counts.is_sorted() || counts.iter().rev().is_sorted();
        let is_date = ["date", "datetime", "timestamp"].iter().any(|end| name.ends_with(end));
        counts.iter().all(Option::is_some)
            && (is_date || (PERHAPS.contains(&&*name) && is_in_order))
    };
    let mut others = (0..votes.len()).filter(|&column| Some(column) != measured && votes.len() > 1);
    // The day of the download may be on every row.
    let never_changes =
        |&column: &usize| cells(column).all(|cell| cell.text == top[0].cell(column).text);
    let dated = others.clone().filter(|&column| 2 * votes[column] > top.len());
    dated.min_by_key(never_changes).or_else(|| others.find(is_named))
}

/// A year, a spreadsheet's day or a count of seconds. Smaller numbers may be days of a month, or days ago.
fn count_of_time(cell: Cell<'_>) -> Option<f64> {
    cell.number()?.value(Some(DecimalMark::Point)).filter(|&count| count >= 1000.0)
}

impl Series<'_, '_> {
    fn reverse(&mut self) {
        self.rows =
            self.table.grid.select(self.rows.backward().map(|row| row.index() as u32).collect());
    }

    fn put_in_order(&mut self, date: usize, newest_first: bool) {
        let table = self.table;
        let (name, option) = (table.column_title(date), table.file.option("newest_first"));
        let mut doubts = Vec::new();
        let verdict = self.verdict(date, &mut doubts);
        match verdict {
            Verdict::Runs(Direction::Backward) => {
                self.reverse();
                self.found.remarks.push(format!("rows turned round by the dates in {name}, to put the oldest first"));
            }
            Verdict::Sorted(ref sorted) => {
                self.rows = table.grid.select(sorted.iter().map(|&(_, row)| row).collect());
                self.found.remarks.push(format!("rows put in order by the dates in {name}"));
            }
            Verdict::Unknown(_) if newest_first => self.reverse(),
            Verdict::Unknown(ref reason) => doubts.push(format!(
                "{reason}, so the rows were taken in the file's order. If the newest is first, give {option}"
            )),
            Verdict::Runs(_) => {}
        }
        if newest_first && matches!(verdict, Verdict::Runs(Direction::Forward) | Verdict::Sorted(_))
        {
            doubts.push(format!(
                "{option} contradicts the dates, which do not run backward. The rows were taken in order of date; \
                 leave the flag out"
            ));
        }
        let title = table.full_title(date);
        let warning = |doubt| Warning::new(WarningKind::RowOrder, format!("{title}: {doubt}"));
        self.found.warnings.extend(doubts.into_iter().map(warning));
    }

    fn verdict(&self, date: usize, doubts: &mut Vec<String>) -> Verdict {
        let (table, dates) = (self.table, Dates::of(self.table, &[date]));
        let mut readings =
            Vec::from_iter(dates.orders().map(|order| self.dated(date, &dates, order)));
        // Of two ways to read 01/02/2024, one that finds the rows in order is the right one.
        let is_orderly = |reading: &Vec<Dated>| direction(reading) != Direction::Mixed;
        let most = readings.iter().map(|reading| (reading.len(), is_orderly(reading))).max();
        readings.retain(|reading| Some((reading.len(), is_orderly(reading))) == most);
        let runs = Vec::from_iter(readings.iter().map(|reading| direction(reading)));
        readings.iter_mut().for_each(|reading| reading.sort_unstable());
        let same_rows = |other: &Vec<Dated>| {
            other.iter().map(|own| own.1).eq(readings[0].iter().map(|own| own.1))
        };
        if !readings.iter().all(same_rows) {
            let advice = dates::SETTLE.advice(&table.file);
            return Verdict::Unknown(format!("the day or the month may come first ({advice})"));
        }
        let sorted = readings.swap_remove(0);
        let repeated = sorted.array_windows().filter(|[a, b]| a.0 == b.0);
        let (first, repeats) = (repeated.clone().next().map(|[a, b]| [a.1, b.1]), repeated.count());
        if let Some([a, b]) = first.map(|rows| rows.map(|row| table.grid.row(row as usize))) {
            let which = if table.condition.is_some() { "a narrower " } else { "" };
            doubts.push(format!(
                "{} the date of another, as rows {} and {} share {}. If the file holds several series, pick one \
                 with {which}{}",
                if repeats == 1 { "1 row has".to_owned() } else { format!("{repeats} rows have") },
                a.number(),
                b.number(),
                quoted(a.cell(date).text),
 table.file.option("where")
            ));
        }
        let unread = self.rows.len() - sorted.len();
        match runs[0] {
            // Dates that were half understood, as 3 Mai is beside 3 Apr, still show which way the file runs.
            direction @ (Direction::Forward | Direction::Backward)
                if repeats + 1 < sorted.len() =>
            {
                Verdict::Runs(direction)
            }
            _ if unread > 0 => {
                Verdict::Unknown(format!("{} cannot be read", count(unread, "date")))
            }
            // To sort series that follow one another would shuffle them together.
            _ if 4 * repeats > sorted.len() => {
                Verdict::Unknown("the dates do not tell the rows apart".to_owned())
            }
            _ => Verdict::Sorted(sorted),
        }
    }

    /// The rows whose date can be read in this order, with any clock time in the next column.
    fn dated(&self, date: usize, dates: &Dates, order: DateOrder) -> Vec<Dated> {
        let moments = Moments::new(self.table, dates, order);
        let has_clock =
            self.rows.get(0).is_some_and(|row| moments.joined(row, date, date + 1).is_ok());
        let moment = |row: Row<'_>| {
            let joined = has_clock.then(|| moments.joined(row, date, date + 1).ok()).flatten();
            let moment =
                joined.or_else(|| dates.read_as(row.cell(date).text, order, Dots::Date))?;
            (moment.scale != Scale::Clock).then_some((moment.nanos / 1000) as i64)
        };
        // Positive numbers are in the order of their bits.
        let number =
            |row: Row<'_>| count_of_time(row.cell(date)).map(|count| count.to_bits() as i64);
        let counts = self.rows.iter().all(|row| number(row).is_some());
        let mut dated = Vec::with_capacity(self.rows.len());
        dated.extend(self.rows.iter().filter_map(|row| {
            Some((if counts { number(row) } else { moment(row) }?, row.index() as u32))
        }));
        dated
    }
}

fn direction(dated: &[Dated]) -> Direction {
    if dated.is_sorted_by(|a, b| a.0 <= b.0) {
        Direction::Forward
    } else if dated.is_sorted_by(|a, b| a.0 >= b.0) {
        Direction::Backward
    } else {
        Direction::Mixed
    }
}
