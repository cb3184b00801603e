//! A network with its names resolved and its parts checked.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use ubta_core::closure;

use super::choice::Choice;
use super::cycle::Cycle;
use super::parts::{Class, Routes, Station, fault};
use crate::error::rounded;
use crate::queue::{check_arrivals, check_service, check_size, check_times};
use crate::{Distribution, Error, Network, Result};

pub(super) struct Layout {
    pub(super) arrivals: Distribution,
    pub(super) stations: Vec<Station>,
    /// The classes, and then any customers who belong to none.
    pub(super) groups: Vec<Group>,
    pub(super) shares: Choice,
    /// Every distribution of service or patience, once.
    pub(super) distributions: Vec<Distribution>,
    /// The most priorities that one station tells apart.
    pub(super) ranks: usize,
    /// If it has a schedule, `arrivals` are as if they came evenly, and each station has its most servers.
    pub(super) cycle: Option<Cycle>,
}

pub(super) struct Group {
    pub(super) name: Option<String>,
    pub(super) share: f64,
    pub(super) enter: Choice,
    /// What it does at each station.
    pub(super) stops: Vec<Stop>,
    /// The stations that it can come to.
    pub(super) reach: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct Stop {
    /// The numbers of its distributions. There is one of service wherever the group can come.
    pub(super) service: Option<u16>,
    pub(super) patience: Option<u16>,
    /// How many other priorities go before it here.
    pub(super) rank: u8,
    pub(super) next: Choice,
}

fn owned(keys: &[&str]) -> Vec<String> {
    keys.iter().map(|&key| key.to_owned()).collect()
}

/// Each station's number, by its name.
struct Names<'a>(HashMap<&'a str, usize>);

impl Names<'_> {
    fn find(&self, name: &str, keys: &[&str]) -> Result<usize> {
        let unknown = || Error::UnknownStation { name: name.to_owned(), keys: owned(keys) };
        self.0.get(name).copied().ok_or_else(unknown)
    }

    /// `what` says which routes these are.
    fn choice(&self, routes: &Routes, keys: &[&str], what: impl Display) -> Result<Choice> {
        let mut options = Vec::new();
        for (name, chance) in routes {
            options.push((self.find(name, keys)?, *chance));
            if !(0.0..=1.0).contains(chance) {
                let chance = rounded(*chance);
                let message = format!(
                    "{what} give `{name}` a probability of {chance}, which is not from 0 to 1"
                );
                return Err(fault(&[keys, &[name]].concat(), message));
            }
        }
        let too_much = |sum| format!("{what} sum to {}, which is more than 1", rounded(sum));
        Choice::new(options).map_err(|sum| fault(keys, too_much(sum)))
    }

    fn entry(&self, routes: &Routes, keys: &[&str], what: impl Display) -> Result<Choice> {
        let choice = self.choice(routes, keys, &what)?;
        let sum = rounded(1.0 - choice.rest);
        match choice.rest > 0.0 {
            false => Ok(choice),
            true if routes.is_empty() => {
                Err(fault(keys, "`enter` must name the station at which customers start"))
            }
            true => Err(fault(keys, format_args!("{what} sum to {sum}, and must sum to 1"))),
        }
    }
}

fn check_names<'a>(
    (key, most): (&str, usize),
    names: impl ExactSizeIterator<Item = &'a str>,
) -> Result<()> {
    if names.len() > most {
        let (what, count) = (key.to_owned(), names.len());
        return Err(Error::NetworkTooLarge { what, count: count as f64, limit: most });
    }
    let mut seen = HashSet::new();
    for name in names {
        if name.trim().is_empty() || name.contains(|c: char| c.is_control() || ".`".contains(c)) {
            let message = format!(
                "{name:?} cannot be a name: it must have a character, and no dot or backtick"
            );
            return Err(fault(&[key, name], message));
        }
        if !seen.insert(name) {
            return Err(fault(&[key, name], format_args!("two {key} are called `{name}`")));
        }
    }
    Ok(())
}

impl Layout {
    pub(super) fn new(
        arrivals: Distribution,
        enter: &Routes,
        stations: &[Station],
        classes: &[Class],
    ) -> Result<Self> {
        check_arrivals(&arrivals)?;
        if stations.is_empty() {
            return Err(fault(&["stations"], "a network needs at least one station"));
        }
        check_names(("stations", Network::MAX_STATIONS), stations.iter().map(|own| &*own.name))?;
        check_names(("classes", Network::MAX_CLASSES), classes.iter().map(|own| &*own.name))?;
        let names = Names(stations.iter().map(|own| &*own.name).zip(0..).collect());
        let mut layout = Self {
            arrivals,
            stations: stations.to_vec(),
            groups: Vec::new(),
            shares: shares(classes)?,
            distributions: Vec::new(),
            ranks: 1,
            cycle: None,
        };
        let usual = stations.iter().map(|station| layout.usual_stop(station, &names));
        let usual = usual.collect::<Result<Vec<_>>>()?;
        let entry = names.entry(enter, &["enter"], "the entries");
        let entry = if enter.is_empty() { entry } else { Ok(entry?) };

        let mut priorities = Vec::new();
        for (class, (_, share)) in classes.iter().zip(layout.shares.options.clone()) {
            let enter = match &class.enter {
                Some(own) => {
                    let what = format_args!("the entries of `{}`", class.name);
                    names.entry(own, &["classes", &class.name, "enter"], what)?
                }
                None => entry.clone()?,
            };
            let stops = layout.stops_of(class, usual.clone(), &names)?;
            layout.add_group(Some(&class.name), share, enter, stops)?;
            let mut own = vec![class.priority; stations.len()];
            for (station, priority) in &class.priorities {
                own[names.find(station, &["classes", &class.name, "priority"])?] = Some(*priority);
            }
            priorities.push(own);
        }
        if layout.shares.rest > 0.0 {
            layout.add_group(None, layout.shares.rest, entry?, usual)?;
            priorities.push(vec![None; stations.len()]);
        }
        layout.check_reach()?;
        layout.rank(&priorities);
        Ok(layout)
    }

    /// Keeps a distribution, and gives its number.
    fn number(&mut self, times: &Distribution) -> u16 {
        self.distributions.push(times.clone());
        (self.distributions.len() - 1) as u16
    }

    fn usual_stop(&mut self, station: &Station, names: &Names) -> Result<Stop> {
        let Station { name, service, servers, patience, waiting_room, next, .. } = station;
        check_size(*servers, *waiting_room)
            .and_then(|()| service.iter().try_for_each(check_service))
            .and_then(|()| patience.iter().try_for_each(|times| check_times("patience", times)))
            .map_err(|error| fault(&["stations", name], format_args!("at `{name}`, {error}")))?;
        let what = format_args!("the routes from `{name}`");
        Ok(Stop {
            service: service.as_ref().map(|times| self.number(times)),
            patience: patience.as_ref().map(|times| self.number(times)),
            rank: 0,
            next: names.choice(next, &["stations", name, "next"], what)?,
        })
    }

    fn stops_of(
        &mut self,
        class: &Class,
        mut stops: Vec<Stop>,
        names: &Names,
    ) -> Result<Vec<Stop>> {
        let name = &*class.name;
        // Only the last distribution for a station counts, which also bounds their number.
        let mut services = vec![None; stops.len()];
        for (station, service) in &class.services {
            let keys = ["classes", name, "service", station];
            services[names.find(station, &keys[..3])?] = Some(service);
            let placed = |error| fault(&keys, format_args!("for `{name}` at `{station}`, {error}"));
            check_service(service).map_err(placed)?;
        }
        for (stop, service) in stops.iter_mut().zip(services) {
            stop.service = service.map(|times| self.number(times)).or(stop.service);
        }
        for (station, next) in &class.next {
            let keys = ["classes", name, "next", station];
            let from = names.find(station, &keys[..3])?;
            let what = format_args!("the routes of `{name}` from `{station}`");
            stops[from].next = names.choice(next, &keys, what)?;
        }
        Ok(stops)
    }

    fn add_group(
        &mut self,
        name: Option<&str>,
        share: f64,
        enter: Choice,
        stops: Vec<Stop>,
    ) -> Result<()> {
        let count = stops.len();
        let reach =
            closure(count, enter.possible.clone(), |from| stops[from].next.possible.clone());
        let whose = name.map_or_else(String::new, |name| format!(" for `{name}`"));
        if let Some(&station) = reach.iter().find(|&&station| stops[station].service.is_none()) {
            let station = &self.stations[station].name;
            let message = format!("`{station}` has no `service`{whose}");
            return Err(fault(&["stations", station], message));
        }
        let mut sources = vec![Vec::new(); count];
        for &from in &reach {
            stops[from].next.possible.iter().for_each(|&to| sources[to].push(from));
        }
        let exits = reach.iter().copied().filter(|&station| stops[station].next.rest > 0.0);
        let leaving = closure(count, exits, |to| sources[to].clone());
        let trapped = reach.iter().filter(|station| leaving.binary_search(station).is_err());
        // The smallest set that they lead to is the loop itself, without the way into it.
        let loops =
            trapped.map(|&from| closure(count, [from], |own| stops[own].next.possible.clone()));
        if let Some(stations) = loops.min_by_key(Vec::len) {
            let message = format!(
                "the loop through {} has no way out{whose}: somewhere on it, the routes must sum to less than 1",
                self.list(&stations)
            );
            return Err(fault(&["stations", &self.stations[stations[0]].name, "next"], message));
        }
        self.groups.push(Group { name: name.map(str::to_owned), share, enter, stops, reach });
        Ok(())
    }

    /// A route with a probability of 0 counts here, so that a sweep can start from one.
    fn check_reach(&self) -> Result<()> {
        let named = |choice: &Choice| Vec::from_iter(choice.options.iter().map(|option| option.0));
        let count = self.stations.len();
        let of_group = |group: &Group| {
            closure(count, named(&group.enter), |from| named(&group.stops[from].next))
        };
        let reached: HashSet<_> = self.groups.iter().flat_map(of_group).collect();
        let missed = Vec::from_iter((0..count).filter(|station| !reached.contains(station)));
        let Some(&first) = missed.first() else { return Ok(()) };
        let message =
            format!("nobody reaches {}: no entry or route leads there", self.list(&missed));
        Err(fault(&["stations", &self.stations[first].name], message))
    }

    /// `priorities` has a row of stations for each group.
    fn rank(&mut self, priorities: &[Vec<Option<u32>>]) {
        for station in 0..self.stations.len() {
            let order = |own: &Vec<Option<u32>>| own[station].map_or(u64::MAX, u64::from);
            let orders = Vec::from_iter(priorities.iter().map(order));
            let comers = Vec::from_iter(self.comers(station).map(|(group, _)| group));
            let mut levels = Vec::from_iter(comers.iter().map(|&group| orders[group]));
            levels.sort_unstable();
            levels.dedup();
            self.ranks = self.ranks.max(levels.len());
            for group in comers {
                let rank = levels.partition_point(|&level| level < orders[group]);
                self.groups[group].stops[station].rank = rank as u8;
            }
        }
    }

    /// The groups that come to a station, with their numbers.
    pub(super) fn comers(&self, station: usize) -> impl Iterator<Item = (usize, &Group)> {
        let comes = move |own: &Group| own.share > 0.0 && own.reach.binary_search(&station).is_ok();
        self.groups.iter().enumerate().filter(move |(_, own)| comes(own))
    }

    /// Whether every customer comes to a station exactly once: none can leave or be lost before it, or come back.
    pub(super) fn is_passed_once(&self, station: usize) -> bool {
        let of_group = |group: &Group| {
            let next = |from: usize| group.stops[from].next.possible.iter().copied();
            let until = |from: usize| next(from).filter(move |_| from != station);
            let before = closure(self.stations.len(), group.enter.possible.iter().copied(), until);
            let loses = |&own: &usize| {
                own != station
                    && (group.stops[own].next.rest > 0.0 || self.stations[own].is_limited())
            };
            !before.iter().any(loses)
                && !closure(self.stations.len(), next(station), next).contains(&station)
        };
        self.groups.iter().filter(|group| group.share > 0.0).all(of_group)
    }

    /// The distribution of a group's service at a station that it can come to.
    pub(super) fn service(&self, group: &Group, station: usize) -> &Distribution {
        &self.distributions[usize::from(group.stops[station].service.unwrap_or_default())]
    }

    /// The work that a station can do in a unit of time, as its own service times count it.
    pub(super) fn capacity(&self, station: usize) -> f64 {
        let staffing = self.cycle.as_ref().map(|cycle| &cycle.staffing[station]);
        staffing.map_or(self.stations[station].servers as f64, |own| {
            own.mean_servers() / own.mean_scale
        })
    }

    /// Whether it starts empty again and again, and so is stable at any load.
    pub(super) fn closes(&self) -> bool {
        self.cycle.as_ref().is_some_and(|cycle| cycle.schedule.closes)
    }

    /// Whether it is one station, to which customers of one kind come once.
    pub(super) fn is_one_queue(&self) -> bool {
        matches!(&self.groups[..], [only] if matches!(&only.stops[..], [stop] if stop.next.possible.is_empty()))
    }

    /// A station's name, unless it is the only one.
    pub(super) fn name_among_several(&self, station: usize) -> Option<&str> {
        (self.stations.len() > 1).then_some(&self.stations[station].name)
    }

    /// The first few names of these stations.
    pub(super) fn list(&self, stations: &[usize]) -> String {
        const SHOWN: usize = 6;
        let name = |&station: &usize| format!("`{}`", self.stations[station].name);
        let mut names = Vec::from_iter(stations.iter().take(SHOWN).map(name));
        names.extend((stations.len() > SHOWN).then(|| format!("{} more", stations.len() - SHOWN)));
        let last = names.pop().unwrap_or_default();
        if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
    }
}

fn shares(classes: &[Class]) -> Result<Choice> {
    for Class { name, share, .. } in classes {
        if !(0.0..=1.0).contains(share) {
            let message =
                format!("the share of `{name}` is {}, which is not from 0 to 1", rounded(*share));
            return Err(fault(&["classes", name, "share"], message));
        }
    }
    Choice::new(classes.iter().map(|class| class.share).enumerate().collect()).map_err(|sum| {
        let message = format!("the classes' shares sum to {}, which is more than 1", rounded(sum));
        fault(&["classes"], message)
    })
}
