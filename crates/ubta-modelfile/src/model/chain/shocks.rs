//! What one huge draw of a chain's noise does to its measures, judged from the noise's distribution.

use std::ops::Range;
use std::sync::Arc;

use ubta_core::{Buffer, Isa, Lanes, NoiseDistribution, Process, Side, Skew, Stream, Transform};
use ubta_models::Distribution;

use super::block::Block;
use super::recursion::Recursion;
use crate::{
    Error,
    formula::{self, Graph, Id},
    measure::Measures,
    model::{
        Reader,
        tails::{self, Fault, Tail},
    },
    wording::quoted,
};

/// Only this many of the noise variables are tried.
const TRIED: usize = 32;

/// A draw's effect is followed for this many tiles of this many steps.
const TILES: usize = 16;
const STEPS: usize = 16;

/// It is tried in so many states, since the effect may depend on the state.
const STATES: usize = 4;

/// An exponential distribution has a kurtosis of 9. One with more may mislead a run that is not very short.
pub(super) const HEAVY_KURTOSIS: f64 = 12.0;

/// A difference that is this many times the measure's usual range will last far beyond the steps followed.
const OUTSIZE: f64 = 10.0;

/// Warns of the measures that a power tail gives an infinite variance, and says how to judge the others' skew.
pub(super) fn judge(
    reader: &mut Reader<'_>,
    measures: &Measures,
    chain: &Arc<Recursion>,
) -> Result<(), Error> {
    let graph = &measures.lowering.graph;
    let mut heavy = Vec::new();
    let power_tails = chain.noise_names.iter().map(|(name, entries)| {
        let indices = chain.noise[entries.clone()].iter().map(Distribution::tail_index);
        (quoted(name), entries, indices.fold(f64::INFINITY, f64::min))
    });
    for (name, entries, index) in power_tails.filter(|own| own.2.is_finite()).take(TRIED) {
        let mut degrees = growth(chain, entries, graph, &measures.outputs);
        let warned = heavy.len();
        for (degree, &id) in degrees.iter_mut().zip(&measures.outputs) {
            // One warning for a measure is enough.
            if heavy[..warned].contains(&id) {
                *degree = 0.0;
            }
            heavy.extend((2.0 * *degree >= index).then_some(id));
        }
        tails::check(reader, measures, &degrees, |degree| {
            let why = match degree {
                f64::INFINITY => format!(
                    "it grows faster than any power of the noise {name}, whose tail is a power, so even its mean may be infinite"
                ),
                _ => format!(
                    "the noise {name} has tail index {index}, and a finite variance needs more than {}",
                    2.0 * degree
                ),
            };
            (2.0 * degree >= index).then_some(Tail(Fault::MaybeInfinite, why))
        })?;
    }
    let chain = Arc::clone(chain);
    reader.record.skews = Some(Box::new(move |graph, outputs| {
        let skews = skews(&chain, graph, outputs).into_iter().zip(outputs);
        skews.map(|(skew, id)| skew.filter(|_| !heavy.contains(id))).collect()
    }));
    Ok(())
}

/// For each output, the power of one draw that its sum over all later steps grows like. The `entries` of a
/// vector are all shocked at once, each by another multiple so that they do not cancel.
fn growth(chain: &Recursion, entries: &Range<usize>, graph: &Graph, outputs: &[Id]) -> Vec<f64> {
    let median = |atoms: Vec<(f64, f64)>| atoms[atoms.len() * 5 / 9].0;
    let of_name =
        |(_, own): &(String, Range<usize>)| vec![median(chain.noise[own.start].atoms()); own.len()];
    let typical = Vec::from_iter(chain.noise_names.iter().flat_map(of_name));
    // The outputs at each of some steps from the draw on, where all other noise is typical.
    let path = |draw: f64| {
        let (mut inputs, mut seen) = ([&chain.start[..], &typical[..]].concat(), Vec::new());
        for step in 0..2 * STEPS {
            for (variable, entry) in entries.clone().zip(1..) {
                inputs[chain.start.len() + variable] =
                    if step == STEPS { draw * f64::from(entry).sqrt() } else { typical[variable] };
            }
            if step >= STEPS {
                let measured = graph.evaluate(|input| inputs[input]);
                seen.push(Vec::from_iter(outputs.iter().map(|&id| measured[id].abs())));
            }
            let next = chain.graph.evaluate(|input| inputs[input]);
            for (own, id) in &chain.next.parts {
                inputs[own.clone()].copy_from_slice(chain.graph.entries(*id, &next));
            }
        }
        seen
    };
    let (least, greatest) = chain.noise[entries.start].support();
    let mut degrees = vec![0.0f64; outputs.len()];
    for sign in [least, greatest].into_iter().filter(|end| end.is_infinite()).map(f64::signum) {
        let peaks = |x: f64| {
            let seen = path(sign * x);
            let peak = |output: usize| seen.iter().map(|step| step[output]).fold(0.0, f64::max);
            (0..outputs.len()).map(peak).collect()
        };
        // What does not shrink at all from so large a size wears off step by step, as a queue's wait does.
        let late = path(sign * libm::scalbn(1.0, 100));
        for (output, degree) in formula::degrees(peaks).into_iter().enumerate() {
            let lasts = degree > 0.0
                && late[STEPS - 1][output] == late[STEPS / 2][output]
                && late[STEPS - 1][output] > 1e9;
            degrees[output] = degrees[output].max(degree + f64::from(lasts));
        }
    }
    degrees
}

/// For each output, the distribution of one step's effect on its sum. There are none unless the noise can be skewed.
fn skews(chain: &Recursion, graph: &Graph, outputs: &[Id]) -> Vec<Option<Skew>> {
    let atoms = Vec::from_iter(chain.noise.iter().take(TRIED).map(NoiseDistribution::atoms));
    let Some(worst) =
        (0..atoms.len()).max_by(|&a, &b| kurtosis(&atoms[a]).total_cmp(&kurtosis(&atoms[b])))
    else {
        return Vec::new();
    };
    let cause = match kurtosis(&atoms[worst]) > HEAVY_KURTOSIS {
        true => format!("the effect of the noise {}", quoted(chain.noise_name(worst))),
        false if graph.has_exponential() || chain.graph.has_exponential() => {
            "the effect of the noise".to_owned()
        }
        false => return Vec::new(),
    };
    let mut sources = vec![Vec::new(); outputs.len()];
    for (variable, atoms) in atoms.iter().enumerate() {
        let effects = effects(chain, (variable, atoms), graph, outputs);
        sources.iter_mut().zip(effects).for_each(|(sources, effects)| sources.push(effects));
    }
    sources.into_iter().map(|sources| Skew::new(&cause, sources)).collect()
}

/// It is 0 for a constant.
pub(super) fn kurtosis(atoms: &[(f64, f64)]) -> f64 {
    let moment = |centre: f64, power| {
        atoms.iter().map(|&(x, chance)| chance * (x - centre).powi(power)).sum::<f64>()
    };
    let mean = moment(0.0, 1);
    (moment(mean, 4) / moment(mean, 2).powi(2)).max(0.0)
}

/// For each output, what each of one variable's values adds to its sum, with that value's probability.
///
/// Each value gets a lane, and all lanes share every other draw. The last lane keeps the draw that it had.
fn effects(
    chain: &Recursion,
    (variable, atoms): (usize, &[(f64, f64)]),
    graph: &Graph,
    outputs: &[Id],
) -> Vec<Vec<(f64, f64)>> {
    let (width, isa, program) = (atoms.len() + 1, Isa::best(), formula::compile(graph, outputs));
    let (mut block, mut stream, mut scratch) =
        (Block::new(chain, width, isa), Stream::new(1), Buffer::default());
    let [mut inputs, mut values] =
        [chain.outputs(), outputs.len()].map(|count| vec![0.0; count * STEPS * width]);
    let mut common = vec![0.0; chain.noise.len() * STEPS];
    let mut effects = vec![Vec::new(); outputs.len()];
    for round in 0..=STATES {
        let mut traces = vec![Trace::default(); outputs.len() * width];
        for tile in 0..TILES {
            common
                .chunks_mut(STEPS)
                .zip(&chain.noise)
                .for_each(|(draws, noise)| noise.fill(&mut stream, draws));
            block.resize_noise(STEPS);
            block.change_noise(|own, step, lane, _| match atoms.get(lane) {
                Some(&(value, _)) if round > 0 && (own, tile, step) == (variable, 0, 0) => value,
                _ => common[own * STEPS + step],
            });
            block.advance(Side::Leader, 0..STEPS, Some(&mut inputs));
            program.apply(isa, STEPS * width, &inputs, &mut values, &mut scratch);
            for (traces, column) in traces.chunks_mut(width).zip(values.chunks(STEPS * width)) {
                for row in column.chunks(width) {
                    traces
                        .iter_mut()
                        .zip(row)
                        .for_each(|(trace, &value)| trace.add(value, row[width - 1]));
                }
            }
        }
        block.copy_lane(width - 1);
        // The first round only lets the start wear off.
        for (effects, traces) in effects.iter_mut().zip(traces.chunks(width)).filter(|_| round > 0)
        {
            let usual = traces[width - 1].largest_value;
            let own = traces
                .iter()
                .zip(atoms)
                .map(|(trace, (_, chance))| (trace.effect(usual), chance / STATES as f64));
            effects.extend(own.filter(|(effect, _)| effect.is_finite()));
        }
    }
    effects
}

/// One lane's differences from the lane that had no shock.
#[derive(Clone, Default)]
struct Trace {
    sum: f64,
    largest: f64,
    last: f64,
    largest_value: f64,
}

impl Trace {
    fn add(&mut self, value: f64, unshocked: f64) {
        self.last = value - unshocked;
        self.sum += self.last;
        self.largest = self.largest.max(self.last.abs());
        self.largest_value = self.largest_value.max(value.abs());
    }

    /// The sum so far, and what an outsize difference adds if it goes on falling as it has.
    fn effect(&self, usual: f64) -> f64 {
        let fall = (self.largest - self.last.abs()) / (TILES * STEPS) as f64;
        let outsize = self.last.abs() > OUTSIZE * usual && fall > 0.0;
        self.sum + if outsize { self.last * self.last.abs() / (2.0 * fall) } else { 0.0 }
    }
}
