//! Formulas at one point, with their sums over the rows of data in vectors.

use std::cell::RefCell;

use ubta_core::{Buffer, Isa, Transform};

use super::{Graph, Id, Prepared, Program, Totals, Varies, Work, compile, compile_mixed};

/// So many rows go together, and stay in the first-level cache.
const ROWS: usize = 256;

/// A sum has this many parts, whatever the width of a vector.
const PARTS: usize = 8;

/// Some formulas of a point's coordinates, which are the first inputs of their graph.
pub(crate) struct AtPoint {
    graph: Graph,
    outputs: Vec<Id>,
    /// The nodes that are single numbers, each after those that it needs.
    order: Vec<Id>,
    first_total: usize,
    /// One for each total that is needed.
    sums: Vec<Option<Sum>>,
    isa: Isa,
    /// What an evaluation costs, in steps of a simple chain.
    pub cost: u64,
}

struct Sum {
    program: Program,
    /// The columns that it reads, with all that depends on the data alone already done.
    columns: Vec<f64>,
    rows: usize,
}

thread_local! {
    /// Every node's value, a program's registers, and its results.
    static SCRATCH: RefCell<(Vec<f64>, Buffer, Buffer)> = RefCell::default();
}

impl AtPoint {
    pub fn new(graph: &Graph, outputs: &[Id], totals: &Totals, data: &[&[f64]]) -> Self {
        let varies = |input| match totals.column(input) {
            Some(_) => Varies::Beforehand,
            None => Varies::Never,
        };
        let (mut roots, mut sums, mut cost) = (outputs.to_vec(), Vec::new(), 0);
        // A later sum may hold an earlier one.
        for (index, &(term, rows)) in totals.terms.iter().enumerate().rev() {
            sums.push(graph.inputs(&roots).contains(&(totals.first + index)).then(|| {
                roots.push(term);
                let (program, prepared) = compile_mixed(graph, &[term], varies);
                let inputs = graph.inputs(&prepared);
                let read = inputs.iter().filter_map(|&input| Some(data[totals.column(input)?]));
                let (read, mut columns) =
                    (Vec::from_iter(read).concat(), vec![0.0; prepared.len() * rows]);
                let ahead = compile(&graph.with_inputs(&inputs), &prepared);
                ahead.apply(Isa::best(), rows, &read, &mut columns, &mut Buffer::default());
                let mut sum = Sum { program, columns, rows };
                if prepared == [term] {
                    // A sum of the data alone is one row that never changes.
                    let [registers, terms] = &mut <[Buffer; 2]>::default();
                    (sum.columns, sum.rows) =
                        (vec![sum.total(Isa::best(), &[], registers, terms)], 1);
                }
                let slow = graph.extra_cost(&[term]) - graph.extra_cost(&prepared);
                cost += 16 + sum.rows as u64 * (sum.program.len() as u64 + 8 * slow) / 8;
                sum
            }));
        }
        sums.reverse();
        let order = graph.scalars(&roots, varies);
        cost += 3 * order.len() as u64;
        let (graph, outputs, first_total) = (graph.clone(), outputs.to_vec(), totals.first);
        Self { graph, outputs, order, first_total, sums, isa: Isa::best(), cost }
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// Fills a value for each output.
    #[inline]
    pub fn evaluate(&self, point: &[f64], outputs: &mut [f64]) {
        SCRATCH.with_borrow_mut(|(values, registers, terms)| {
            self.isa.run(
                #[inline(always)]
                || {
                    self.graph.evaluate_only(
                        &self.order,
                        values,
                        #[inline(always)]
                        |input, values| match input.checked_sub(self.first_total) {
                            None => point[input],
                            Some(total) => match &self.sums[total] {
                                Some(sum) => sum.total(self.isa, values, registers, terms),
                                None => f64::NAN,
                            },
                        },
                    );
                },
            );
            outputs.iter_mut().zip(&self.outputs).for_each(|(to, &id)| *to = values[id]);
        });
    }
}

impl Sum {
    #[inline(always)]
    fn total(&self, isa: Isa, scalars: &[f64], registers: &mut Buffer, terms: &mut Buffer) -> f64 {
        let mut parts = [0.0; PARTS];
        for first in (0..self.rows).step_by(ROWS) {
            let terms = terms.set_len(ROWS.min(self.rows - first));
            let values = self.columns.get(first..).unwrap_or_default();
            let prepared = Prepared { values, stride: self.rows, scalars };
            self.program.run(isa, terms.len(), Work::Once(&[], terms), prepared, registers);
            let (whole, rest) = terms.as_chunks::<PARTS>();
            for chunk in whole {
                parts.iter_mut().zip(chunk).for_each(|(part, term)| *part += term);
            }
            // At fixed places, the parts stay in registers.
            (0..PARTS).for_each(|part| parts[part] += rest.get(part).unwrap_or(&0.0));
        }
        parts.iter().sum()
    }
}
