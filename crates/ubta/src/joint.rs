//! Several processes side by side on common random numbers, as one process.

use std::ops::Range;

use ubta_core::{
    Agreement, Branch, Isa, Knowledge, Lanes, Process, Samples, Side, Signals, Stream,
    common_period,
};

/// Its outputs are those of its members, one after another.
pub struct Joint<'a> {
    members: Vec<Member<'a>>,
    random: bool,
    /// For each member, how many numbers it shows at a step, and how many of them are features.
    shown: Vec<(usize, usize)>,
}

pub struct Member<'a> {
    /// What an error calls it.
    pub label: String,
    pub process: Box<dyn Process + 'a>,
}

/// Whether the process draws any noise. Drawing cannot see the state, so one step tells.
pub fn is_random(process: &dyn Process) -> bool {
    let mut stream = Stream::new(0);
    process.lanes(1, stream.isa()).draw(&mut stream, 1);
    stream.uniform() != Stream::new(0).uniform()
}

impl<'a> Joint<'a> {
    pub fn new(members: Vec<Member<'a>>) -> Self {
        let random = members.iter().any(|member| is_random(&member.process));
        let signals = members.iter().map(|member| member.process.signals());
        let shown = signals.map(|own| (own.columns(), own.features())).collect();
        Self { members, random, shown }
    }
}

impl Process for Joint<'_> {
    fn outputs(&self) -> usize {
        self.members.iter().map(|member| member.process.outputs()).sum()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        let parts = self.members.iter().map(|member| member.process.lanes(width, isa)).collect();
        Box::new(Block { joint: self, parts, width })
    }

    fn step_cost(&self) -> u64 {
        self.members.iter().map(|member| member.process.step_cost()).sum()
    }

    fn knowledge(&self) -> Knowledge {
        let mut all = Knowledge::well_behaved();
        for Member { label, process } in &self.members {
            let mut own = process.knowledge();
            all.well_behaved &= own.well_behaved;
            all.may_not_meet |= own.may_not_meet;
            all.doubt = all.doubt.or(own.doubt.map(|doubt| format!("at {label} {doubt}")));
            if let Some(period) = own.period {
                all.period = common_period(all.period.unwrap_or(1), period).or(all.period);
            }
            all.relaxation_time = all.relaxation_time.max(own.relaxation_time);
            all.extra_cost += own.extra_cost;
            all.saved_cost += own.saved_cost;
            all.variables.extend(own.variables);
            let placed =
                |branch: Branch| Branch { text: format!("{} at {label}", branch.text), ..branch };
            all.branches.extend(own.branches.into_iter().map(placed));
            own.skews.resize(process.outputs(), None);
            all.skews.extend(own.skews);
        }
        all
    }

    fn signals(&self) -> Signals {
        Signals::joined(self.members.iter().map(|member| member.process.signals()))
    }
}

struct Block<'a> {
    joint: &'a Joint<'a>,
    parts: Vec<Box<dyn Lanes + 'a>>,
    width: usize,
}

impl Block<'_> {
    /// Members may use different amounts of noise. A new stream for each draw puts them back in step, and
    /// lets none of them meet noise that it has had before.
    fn common(&self, stream: &mut Stream) -> Stream {
        let seed = if self.joint.random { stream.word().bits() } else { 0 };
        Stream::new(seed).with_isa(stream.isa()).with_edition(stream.edition())
    }
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        self.parts.iter_mut().for_each(|part| part.restart(side));
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        let common = self.common(stream);
        self.parts.iter_mut().for_each(|part| part.draw(&mut common.clone(), steps));
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, mut values: Option<&mut [f64]>) {
        for (part, member) in self.parts.iter_mut().zip(&self.joint.members) {
            let len = member.process.outputs() * steps.len() * self.width;
            let own = values.as_mut().and_then(|rest| rest.split_off_mut(..len));
            part.advance(side, steps.clone(), own);
        }
    }

    fn advance_showing(
        &mut self,
        side: Side,
        steps: Range<usize>,
        mut values: &mut [f64],
        mut signals: &mut [f64],
    ) {
        let (joint, len) = (self.joint, steps.len() * self.width);
        for ((part, member), (columns, _)) in
            self.parts.iter_mut().zip(&joint.members).zip(&joint.shown)
        {
            let (own, shown);
            (own, values) = values.split_at_mut(member.process.outputs() * len);
            (shown, signals) = signals.split_at_mut(columns * len);
            part.advance_showing(side, steps.clone(), own, shown);
        }
    }

    fn features(&self, side: Side, mut features: &mut [f64]) {
        for (part, (_, count)) in self.parts.iter().zip(&self.joint.shown) {
            let own;
            (own, features) = features.split_at_mut(count * self.width);
            part.features(side, own);
        }
    }

    fn samples(&self, mut output: usize) -> Option<Samples<'_>> {
        for (part, member) in self.parts.iter().zip(&self.joint.members) {
            match output.checked_sub(member.process.outputs()) {
                Some(later) => output = later,
                None => return part.samples(output),
            }
        }
        None
    }

    fn compare(&self, equal: &mut [bool]) {
        let mut own = vec![false; equal.len()];
        equal.fill(true);
        for part in &self.parts {
            part.compare(&mut own);
            equal.iter_mut().zip(&own).for_each(|(all, own)| *all &= own);
        }
    }

    fn distance(&self, lane: usize) -> f64 {
        self.parts.iter().map(|part| part.distance(lane)).fold(0.0, f64::max)
    }

    fn retain(&mut self, keep: &[bool]) {
        self.width = keep.iter().filter(|&&keep| keep).count();
        self.parts.iter_mut().for_each(|part| part.retain(keep));
    }

    fn non_finite(&self, side: Side) -> Option<String> {
        self.parts.iter().zip(&self.joint.members).find_map(|(part, member)| {
            Some(format!("at {}: {}", member.label, part.non_finite(side)?))
        })
    }

    fn outgrown(&self, side: Side) -> Option<String> {
        self.parts.iter().zip(&self.joint.members).find_map(|(part, member)| {
            Some(format!("at {}, {}", member.label, part.outgrown(side)?))
        })
    }

    fn mark_apart(&mut self, rule: Agreement, apart: &mut [bool]) {
        self.parts.iter_mut().for_each(|part| part.mark_apart(rule, apart));
    }

    fn redraw_apart(&mut self, stream: &mut Stream) {
        let common = self.common(stream);
        self.parts.iter_mut().for_each(|part| part.redraw_apart(&mut common.clone()));
    }

    fn count_apart(&self, counts: &mut Vec<f64>) {
        self.parts.iter().for_each(|part| part.count_apart(counts));
    }

    fn count_branches(&mut self, counts: &mut Vec<f64>) {
        self.parts.iter_mut().for_each(|part| part.count_branches(counts));
    }
}
