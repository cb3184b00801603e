//! Milstein's scheme from formulas, with the trapezoidal rule for the path's averages.

use ubta_core::{Buffer, Isa, Transform};
use ubta_models::sde::{Columns, Mesh};

use super::guard::Guard;
use super::inputs::STATE;
use crate::{
    formula::{Graph, Id, Prepared, Program, Varies, Work, compile_mixed},
    ops::{
        Binary::{self, Add, Max, Min, Multiply, Subtract},
        Unary,
    },
};

/// Its inputs are the state's columns, then the sum of normals, and then the numbers of a [`Mesh`].
pub(super) struct Milstein {
    graph: Graph,
    start: Vec<f64>,
    /// The step and the payoffs, each with the single numbers that it needs.
    stages: [(Program, Vec<Id>); 2],
    reads_time: bool,
    cost: u64,
}

/// A stage's single numbers, the stage and the mesh that they are for, and the registers.
type Scratch = (Vec<f64>, Option<(usize, [f64; 3])>, Buffer);

impl Milstein {
    /// `formulas` are the drift, the diffusion and the term of each average. With no `outputs`, the payoffs are the
    /// last state and the averages.
    pub fn new(
        source: &Graph,
        formulas: &[Id],
        (start, horizon): (f64, f64),
        guard: &Guard,
        outputs: Option<&[Id]>,
    ) -> Self {
        let (mut graph, columns) = (Graph::default(), formulas.len() - 1);
        let [x, z, t, h, scale] =
            [STATE, columns, columns + 1, columns + 2, columns + 3].map(|own| graph.input(own));
        let [zero, half, first, last, per_time] =
            [0.0, 0.5, start, horizon, 1.0 / horizon].map(|value| graph.constant(value));
        let at = |graph: &mut Graph, id, [x, t]: [Id; 2]| {
            graph.substitute(source, id, &[&[x, t][..], &vec![zero; columns]].concat())
        };
        let fold = |graph: &mut Graph, first: Id, rest: &[(Binary, Id)]| {
            rest.iter().fold(first, |a, &(op, b)| graph.binary(op, a, b))
        };

        let bounds = [Max, Min]
            .into_iter()
            .zip(guard.bounds)
            .filter_map(|(op, bound)| Some((op, graph.constant(bound?))));
        let bounds = Vec::from_iter(bounds);
        // The state itself may stay beyond a bound that is reached, which is the full truncation of Lord, Koekkoek and van
        // Dijk (2010). To put it back would add to it at every visit.
        let (unbounded, x) =
            (x, if guard.reaches_bound { fold(&mut graph, x, &bounds) } else { x });
        // With ΔB = scale·z, the step adds a·h + b·(ΔB + ½b′(ΔB² − h)). This order takes the fewest loops.
        let [a, b] = [0, 1].map(|own| at(&mut graph, formulas[own], [x, t]));
        let noise = match graph.derivative(b, STATE).filter(|_| !guard.reaches_bound) {
            None => graph.binary(Multiply, z, scale),
            Some(slope) => {
                let square = fold(&mut graph, scale, &[(Multiply, scale), (Multiply, half)]);
                let mean = fold(&mut graph, zero, &[(Subtract, h), (Multiply, half)]);
                let [square, mean] = [square, mean].map(|own| graph.binary(Multiply, slope, own));
                fold(&mut graph, z, &[(Multiply, square), (Add, scale), (Multiply, z), (Add, mean)])
            }
        };
        let (mut drift, mut moved) = (graph.binary(Multiply, a, h), None);
        if let Some((size, tames_noise)) = guard.taming {
            let (size, distance) = (graph.constant(size), graph.unary(Unary::Abs, x));
            let most = fold(&mut graph, distance, &[(Add, size), (Multiply, half)]);
            let limits = [(Min, most), (Max, graph.unary(Unary::Negate, most))];
            drift = fold(&mut graph, drift, &limits);
            moved = tames_noise
                .then(|| fold(&mut graph, b, &[&[(Multiply, noise)], &limits[..]].concat()));
        }
        let drifted = graph.binary(Add, drift, unbounded);
        let moved = moved.unwrap_or_else(|| graph.binary(Multiply, b, noise));
        // Beyond a bound that is never reached, the equation may blow up.
        let kept_within = if guard.reaches_bound { &[][..] } else { &bounds };
        let mut next = vec![fold(&mut graph, moved, &[&[(Add, drifted)], kept_within].concat())];

        let (share, mut ends) = (graph.binary(Multiply, h, per_time), vec![x]);
        for (column, &term) in (1..).zip(&formulas[2..]) {
            let sum = graph.input(column);
            let [now, begun, ended] =
                [[x, t], [first, zero], [x, last]].map(|point| at(&mut graph, term, point));
            next.push(fold(&mut graph, now, &[(Multiply, share), (Add, sum)]));
            let weight = graph.binary(Multiply, share, half);
            let steps = [(Subtract, begun), (Multiply, weight), (Add, sum)];
            ends.push(fold(&mut graph, ended, &steps));
        }
        let paid = outputs.map_or(ends.clone(), |outputs| {
            let inputs = [&[x, last], &ends[1..]].concat();
            outputs.iter().map(|&id| graph.substitute(source, id, &inputs)).collect()
        });

        let varies = |input: usize| match input.cmp(&columns) {
            std::cmp::Ordering::Less => Varies::Always,
            std::cmp::Ordering::Equal => Varies::Beforehand,
            std::cmp::Ordering::Greater => Varies::Never,
        };
        let stages = [&next, &paid]
            .map(|ids| (compile_mixed(&graph, ids, varies).0, graph.scalars(ids, varies)));
        let cost = 1 + stages[0].0.len() as u64 / 8 + graph.extra_cost(&next);
        let start = [vec![start], vec![0.0; columns - 1]].concat();
        Self { reads_time: graph.needed(&next)[t], graph, start, stages, cost }
    }

    fn run(
        &self,
        (stage, isa, mesh): (usize, Isa, Mesh),
        sums: &[f64],
        (state, out): (&[f64], &mut [f64]),
        (scalars, known, registers): &mut Scratch,
    ) {
        let ((program, order), columns) = (&self.stages[stage], self.start.len());
        let numbers = [if self.reads_time { mesh.t } else { 0.0 }, mesh.h, mesh.scale];
        // A deep level has few paths, so these would take much of each step.
        if known.replace((stage, numbers)) != Some((stage, numbers)) {
            self.graph.evaluate_only(order, scalars, |input, _| numbers[input - columns - 1]);
        }
        let prepared = Prepared { values: sums, stride: 0, scalars };
        program.run(isa, state.len() / columns, Work::Once(state, out), prepared, registers);
    }
}

impl Columns for Milstein {
    type Scratch = Scratch;

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn outputs(&self) -> usize {
        self.stages[1].0.outputs()
    }

    fn step_cost(&self) -> u64 {
        self.cost
    }

    fn step(
        &self,
        (isa, mesh): (Isa, Mesh),
        sums: &[f64],
        states: (&[f64], &mut [f64]),
        scratch: &mut Self::Scratch,
    ) {
        self.run((0, isa, mesh), sums, states, scratch);
    }

    fn pay(&self, isa: Isa, h: f64, state: &[f64], paid: &mut [f64], scratch: &mut Self::Scratch) {
        self.run((1, isa, Mesh { t: 0.0, h, scale: 0.0 }), &[], (state, paid), scratch);
    }
}
