//! The events to come: a binary heap from which any one can be taken.

/// A time, then a customer's serial number, and then its slot. So of two events at once the older customer's comes first,
/// whatever the order in the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Event(u128);

impl Event {
    /// The bits of times that are not negative have the order of the times.
    #[inline(always)]
    pub(super) fn new(time: f64, serial: u32, slot: usize) -> Self {
        Self(u128::from(time.to_bits()) << 64 | u128::from(serial) << 32 | slot as u128)
    }

    #[inline(always)]
    pub(super) fn time(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    #[inline(always)]
    pub(super) fn slot(self) -> usize {
        self.0 as u32 as usize
    }
}

/// Each customer has at most one event: the end of its service, or of its patience.
#[derive(Clone, Default)]
pub(super) struct Agenda {
    heap: Vec<Event>,
    /// For each slot that has an event, its place in the heap.
    places: Vec<u32>,
}

impl Agenda {
    pub(super) fn add_slot(&mut self) {
        self.places.push(0);
    }

    pub(super) fn clear(&mut self) {
        self.heap.clear();
    }

    #[inline(always)]
    pub(super) fn first(&self) -> Option<Event> {
        self.heap.first().copied()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, event: Event) {
        self.heap.push(event);
        self.rise(self.heap.len() - 1, event);
    }

    #[inline(always)]
    pub(super) fn replace_first(&mut self, event: Event) {
        self.sink(0, event);
    }

    #[inline(always)]
    pub(super) fn remove_first(&mut self) {
        if let Some(last) = self.heap.pop().filter(|_| !self.heap.is_empty()) {
            self.sink(0, last);
        }
    }

    /// Takes out the event of this slot, which has one.
    pub(super) fn remove(&mut self, slot: usize) {
        let place = self.places[slot] as usize;
        match self.heap.pop() {
            Some(last) if place < self.heap.len() && last < self.heap[place] => {
                self.rise(place, last)
            }
            Some(last) if place < self.heap.len() => self.sink(place, last),
            _ => {}
        }
    }

    #[inline(always)]
    fn put(&mut self, place: usize, event: Event) {
        self.heap[place] = event;
        self.places[event.slot()] = place as u32;
    }

    #[inline(always)]
    fn rise(&mut self, mut place: usize, event: Event) {
        while place > 0 && event < self.heap[(place - 1) / 2] {
            self.put(place, self.heap[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        self.put(place, event);
    }

    #[inline(always)]
    fn sink(&mut self, mut place: usize, event: Event) {
        let last = self.heap.len() - 1;
        while 2 * place < last {
            let (left, right) = (2 * place + 1, (2 * place + 2).min(last));
            let child = left + usize::from(self.heap[right] < self.heap[left]);
            if event < self.heap[child] {
                break;
            }
            self.put(place, self.heap[child]);
            place = child;
        }
        self.put(place, event);
    }
}
