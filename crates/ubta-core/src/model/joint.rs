//! Several processes side by side on common random numbers, as one process.

use std::ops::Range;

use super::{
    Agreement, Branch, Cloning, Knowledge, Lanes, Process, RegressorLayout, Regressors, Samples,
    SeparateNoise, Side, Slow, Summing, Visitor, common_period, is_random,
};
use crate::{Isa, Stream};

/// A group has at most so many settings. The pilot for control variates takes a few megabytes for each.
const GROUP: usize = 8;

/// Its outputs are those of its members, one after another.
#[expect(missing_debug_implementations, reason = "a process need not have one")]
pub struct Joint<'a> {
    members: Vec<Member<'a>>,
    /// Whether any member draws noise.
    random: bool,
    layouts: Vec<RegressorLayout>,
}

/// One setting of a sweep.
#[expect(missing_debug_implementations, reason = "a process need not have one")]
pub struct Member<'a> {
    /// What an error calls it.
    pub label: String,
    /// The model at that setting.
    pub process: Box<dyn Process + 'a>,
}

impl<'a> Joint<'a> {
    /// These side by side.
    pub fn new(members: Vec<Member<'a>>) -> Self {
        let random = members.iter().any(|member| is_random(&member.process));
        let layouts = members.iter().map(|member| RegressorLayout::of(&member.process)).collect();
        Self { members, random, layouts }
    }
}

#[deny(clippy::missing_trait_methods)]
impl Process for Joint<'_> {
    fn outputs(&self) -> usize {
        self.members.iter().map(|member| member.process.outputs()).sum()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        let parts = self.members.iter().map(|member| member.process.lanes(width, isa)).collect();
        Box::new(Block { joint: self, parts, width, apart: Vec::new() })
    }

    fn step_cost(&self) -> u64 {
        self.members.iter().map(|member| member.process.step_cost()).sum()
    }

    fn least_width(&self) -> usize {
        self.members.iter().map(|member| member.process.least_width()).max().unwrap_or(1)
    }

    fn groups(&self, most_cost: u64) -> Vec<Box<dyn Process + '_>> {
        let each = self.step_cost().div_ceil(self.members.len() as u64).max(1);
        let size = (most_cost / each).clamp(1, GROUP as u64) as usize;
        let groups =
            self.members.chunks(size).zip(self.layouts.chunks(size)).map(|(members, layouts)| {
                let members = members.iter().map(|own| Member {
                    label: own.label.clone(),
                    process: Box::new(&own.process),
                });
                Box::new(Joint {
                    members: members.collect(),
                    random: self.random,
                    layouts: layouts.to_vec(),
                }) as _
            });
        groups.collect()
    }

    fn knowledge(&self) -> Knowledge {
        let mut all = Knowledge::well_behaved();
        for Member { label, process } in &self.members {
            let mut own = process.knowledge();
            all.well_behaved &= own.well_behaved;
            all.may_not_meet |= own.may_not_meet;
            all.has_total |= own.has_total;
            all.unproven_stability = all
                .unproven_stability
                .or(own.unproven_stability.map(|why| format!("at {label} {why}")));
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
            let at_label = |cause: String| format!("at {label}, {cause}");
            let slow = own.slowest.map(|own| Slow { cause: at_label(own.cause), ..own });
            all.slowest = Slow::slowest(all.slowest.into_iter().chain(slow));
            all.closed_classes = all.closed_classes.or(own.closed_classes.map(at_label));
            all.least_steps = all.least_steps.max(own.least_steps);
            let first = all.skews.len();
            all.light_tailed.extend(own.light_tailed.iter().map(|output| first + output));
            all.details.extend(own.details.iter().map(|own| first + own.start..first + own.end));
            own.forks.iter_mut().flat_map(|(forks, _)| forks).for_each(|fork| fork.output += first);
            all.forks.extend(own.forks);
            own.skews.resize(process.outputs(), None);
            all.skews.extend(own.skews);
        }
        all
    }
}

struct Block<'a> {
    joint: &'a Joint<'a>,
    parts: Vec<Box<dyn Lanes + 'a>>,
    width: usize,
    /// For each part, a row of the lanes that it last marked.
    apart: Vec<bool>,
}

impl Block<'_> {
    /// Members may use different amounts of noise. A new stream for each draw puts them back in step, and
    /// lets none of them meet noise that it has had before.
    fn common(&self, stream: &mut Stream) -> Stream {
        let seed = if self.joint.random { stream.word().bits() } else { 0 };
        Stream::new(seed).with_isa(stream.isa()).with_edition(stream.edition())
    }
}

#[deny(clippy::missing_trait_methods)]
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

    fn separate_noise(&mut self) -> Option<&mut dyn SeparateNoise> {
        self.parts.iter_mut().any(|part| part.separate_noise().is_some()).then_some(self)
    }

    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        self.parts.iter_mut().all(|part| part.regressors().is_some()).then_some(self)
    }

    /// The engine adds up what the parts write out.
    fn summing(&mut self, _: bool) -> Option<&mut dyn Summing> {
        None
    }

    /// Each setting is split by itself.
    fn cloning(&mut self) -> Option<&mut dyn Cloning> {
        None
    }

    fn internals(&mut self, visit: &mut Visitor) {
        for (part, member) in self.parts.iter_mut().zip(&self.joint.members) {
            part.internals(&mut |chain, _| visit(chain, Some(&member.label)));
        }
    }
}

impl SeparateNoise for Block<'_> {
    fn mark_apart(&mut self, rule: Agreement, apart: &mut [bool]) {
        apart.fill(false);
        self.apart.resize(self.parts.len() * self.width, false);
        for (part, own) in self.parts.iter_mut().zip(self.apart.chunks_mut(self.width.max(1))) {
            let Some(part) = part.separate_noise() else { continue };
            part.mark_apart(rule, own);
            apart.iter_mut().zip(own).for_each(|(any, own)| *any |= *own);
        }
    }

    /// A part whose copies agree keeps its shared noise, whatever the others do in that lane.
    fn redraw_apart(&mut self, stream: &mut Stream, _: &[bool]) {
        let common = self.common(stream);
        for (part, own) in self.parts.iter_mut().zip(self.apart.chunks(self.width.max(1))) {
            let Some(part) = part.separate_noise() else { continue };
            part.redraw_apart(&mut common.clone(), own);
        }
    }
}

impl Regressors for Block<'_> {
    fn layout(&mut self) -> RegressorLayout {
        RegressorLayout::joined(self.joint.layouts.iter().cloned())
    }

    fn advance_recording(
        &mut self,
        side: Side,
        steps: Range<usize>,
        mut values: &mut [f64],
        mut regressors: &mut [f64],
    ) {
        let (Joint { members, layouts, .. }, len) = (self.joint, steps.len() * self.width);
        for ((part, member), layout) in self.parts.iter_mut().zip(members).zip(layouts) {
            let (own, recorded);
            (own, values) = values.split_at_mut(member.process.outputs() * len);
            (recorded, regressors) = regressors.split_at_mut(layout.columns() * len);
            part.recorder().advance_recording(side, steps.clone(), own, recorded);
        }
    }

    fn features(&mut self, side: Side, mut features: &mut [f64]) {
        for (part, layout) in self.parts.iter_mut().zip(&self.joint.layouts) {
            let own;
            (own, features) = features.split_at_mut(layout.features() * self.width);
            part.recorder().features(side, own);
        }
    }
}
