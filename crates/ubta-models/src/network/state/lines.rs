//! The customers who are waiting: at each station, a line for each priority.

/// Each line is a ring through its customers and one node of its own, so that anybody can leave it at once.
#[derive(Clone)]
pub(super) struct Lines {
    ranks: usize,
    /// The lines' own nodes, and then one for each slot. Each has the node before it and the node after it.
    nodes: Vec<[u32; 2]>,
    /// For each station, how many wait, and a bit for each of its lines that is not empty.
    stations: Vec<(u32, u64)>,
    pub(super) total: usize,
}

impl Lines {
    pub(super) fn new(stations: usize, ranks: usize) -> Self {
        let nodes = (0..(stations * ranks) as u32).map(|node| [node; 2]).collect();
        Self { ranks, nodes, stations: vec![(0, 0); stations], total: 0 }
    }

    pub(super) fn add_slot(&mut self) {
        self.nodes.push([0; 2]);
    }

    pub(super) fn clear(&mut self) {
        for station in 0..self.stations.len() {
            while self.pop(station).is_some() {}
        }
    }

    #[inline(always)]
    fn first_slot(&self) -> usize {
        self.stations.len() * self.ranks
    }

    #[inline(always)]
    pub(super) fn len(&self, station: usize) -> u32 {
        self.stations[station].0
    }

    /// The slot of the customer in front of this one, who is waiting.
    pub(super) fn before(&self, slot: usize) -> Option<usize> {
        (self.nodes[self.first_slot() + slot][0] as usize).checked_sub(self.first_slot())
    }

    #[inline(always)]
    pub(super) fn push(&mut self, station: usize, rank: u8, slot: usize) {
        let (line, node) = (station * self.ranks + usize::from(rank), self.first_slot() + slot);
        let last = std::mem::replace(&mut self.nodes[line][0], node as u32);
        self.nodes[last as usize][1] = node as u32;
        self.nodes[node] = [last, line as u32];
        let (count, lines) = &mut self.stations[station];
        (*count, *lines, self.total) = (*count + 1, *lines | 1 << rank, self.total + 1);
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, station: usize, rank: u8, slot: usize) {
        let [before, after] = self.nodes[self.first_slot() + slot];
        self.nodes[before as usize][1] = after;
        self.nodes[after as usize][0] = before;
        let (count, lines) = &mut self.stations[station];
        let emptied = u64::from(before == after) << rank;
        (*count, *lines, self.total) = (*count - 1, *lines ^ emptied, self.total - 1);
    }

    /// Takes out whoever is next at this station.
    #[inline(always)]
    pub(super) fn pop(&mut self, station: usize) -> Option<usize> {
        let rank = std::num::NonZero::new(self.stations[station].1)?.trailing_zeros();
        let slot = self.nodes[station * self.ranks + rank as usize][1] as usize - self.first_slot();
        self.remove(station, rank as u8, slot);
        Some(slot)
    }
}
