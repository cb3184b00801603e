//! From a graph to a program: drops what no output needs, and gives registers to the rest.

use ubta_core::Banded;

use super::{
    Graph, Id, Program,
    graph::Node,
    program::{Instruction, Operand, Rows, Target},
};
use crate::ops::Binary;

/// The program that computes `outputs`.
pub(crate) fn compile(graph: &Graph, outputs: &[Id]) -> Program {
    Compiler::new(graph, outputs, &[], 0).finish(outputs)
}

/// A step of a chain whose first `states` inputs are its state, and whose others are its noise.
///
/// The first program takes the noise and does all that needs no state, for many steps and both
/// copies at once. The second takes the state, with the first's outputs as prepared columns.
pub(crate) fn compile_step(graph: &Graph, outputs: &[Id], states: usize) -> [Program; 2] {
    let varies = |input| if input < states { Varies::Always } else { Varies::Beforehand };
    let (step, prepared) = compile_mixed(graph, outputs, varies);
    [Compiler::new(graph, &prepared, &[], states).finish(&prepared), step]
}

/// How a value differs from lane to lane.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Varies {
    /// It is one number for all the lanes, which may change from run to run of a program.
    Never,
    /// Its column is known before the program runs, and so is all that follows from such columns alone.
    Beforehand,
    Always,
    /// It is an input that varies always, and is given as this prepared column.
    Beside(usize),
}

impl Graph {
    /// How each node varies, given how each input does. It is `None` for a constant.
    fn variation(&self, of_input: impl Fn(usize) -> Varies) -> Vec<Option<Varies>> {
        let mut all: Vec<Option<Varies>> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            let operands = node.operands().filter_map(|id| all[id]);
            all.push(match node {
                Node::Input(input) | Node::Inputs(input, _) => match of_input(input) {
                    Varies::Beside(_) => Some(Varies::Always),
                    own => Some(own),
                },
                _ => operands.reduce(|a, b| if a == b { a } else { Varies::Always }),
            });
        }
        all
    }

    /// Each of these nodes after the number of its first column, where they lie side by side.
    fn laid_out(&self, ids: &[Id]) -> impl Iterator<Item = (usize, Id)> {
        ids.iter().scan(0, |next, &id| Some((std::mem::replace(next, *next + self.len(id)), id)))
    }

    /// The single numbers that `outputs` are computed from, each after its operands.
    pub fn scalars(&self, outputs: &[Id], of_input: impl Fn(usize) -> Varies) -> Vec<Id> {
        let (needed, all) = (self.needed(outputs), self.variation(of_input));
        (0..all.len())
            .filter(|&id| needed[id] && matches!(all[id], None | Some(Varies::Never)))
            .collect()
    }
}

/// The program for what varies always, and the nodes that it reads as prepared columns. It reads single numbers
/// from the values of the graph's [`scalars`](Graph::scalars).
pub(crate) fn compile_mixed(
    graph: &Graph,
    outputs: &[Id],
    of_input: impl Fn(usize) -> Varies,
) -> (Program, Vec<Id>) {
    let all = graph.variation(&of_input);
    let mut wanted = vec![false; all.len()];
    outputs.iter().for_each(|&id| wanted[id] = true);
    for (id, node) in graph.nodes.iter().enumerate().rev() {
        if wanted[id] && all[id] == Some(Varies::Always) {
            node.operands().for_each(|id| wanted[id] = true);
        }
    }
    let those =
        |varies| Vec::from_iter((0..all.len()).filter(|&id| wanted[id] && all[id] == Some(varies)));
    let prepared = those(Varies::Beforehand);
    let columns = graph.laid_out(&prepared).map(|(column, id)| (id, Operand::Prepared(column)));
    let scalars = those(Varies::Never).into_iter().map(|id| (id, Operand::Scalar(id)));
    let beside = graph.nodes.iter().enumerate().filter_map(|(id, node)| match *node {
        Node::Input(input) if let Varies::Beside(column) = of_input(input) => {
            Some((id, Operand::Prepared(column)))
        }
        _ => None,
    });
    let given = Vec::from_iter(columns.chain(scalars).chain(beside));
    (Compiler::new(graph, outputs, &given, 0).finish(outputs), prepared)
}

struct Compiler<'a> {
    graph: &'a Graph,
    /// Where each node's value is, once it has one.
    places: Vec<Option<Operand>>,
    /// How many reads of each node are still to come, outputs included.
    reads: Vec<usize>,
    /// Runs of registers, each by its first and its length: those that are free, and those that will be after this
    /// instruction.
    free: Vec<(usize, usize)>,
    spent: Vec<(usize, usize)>,
    program: Program,
}

impl<'a> Compiler<'a> {
    fn new(graph: &'a Graph, outputs: &[Id], given: &[(Id, Operand)], first_input: usize) -> Self {
        let place = |node: &Node| match *node {
            Node::Constant(bits) => Some(Operand::Constant(f64::from_bits(bits))),
            Node::Input(i) | Node::Inputs(i, _) => i.checked_sub(first_input).map(Operand::Input),
            _ => None,
        };
        let mut places: Vec<_> = graph.nodes.iter().map(place).collect();
        given.iter().for_each(|&(id, place)| places[id] = Some(place));
        let mut reads = vec![0; places.len()];
        outputs.iter().for_each(|&id| reads[id] += 1);
        for (id, node) in graph.nodes.iter().enumerate().rev() {
            if reads[id] > 0 && places[id].is_none() {
                node.operands().for_each(|id| reads[id] += 1);
            }
        }
        let (outputs, lists) = (outputs.iter().map(|&id| graph.len(id)).sum(), graph.lists.clone());
        let program = Program { outputs, lists, ..Program::default() };
        Self { graph, places, reads, free: Vec::new(), spent: Vec::new(), program }
    }

    /// The factors of a product that is read once, and so need never be stored.
    fn lone_product(&self, id: Id) -> Option<(Id, Id)> {
        let lone = self.reads[id] == 1 && self.places[id].is_none();
        match self.graph.nodes[id] {
            Node::Binary(Binary::Multiply, a, b) if lone => Some((a, b)),
            _ => None,
        }
    }

    /// For each sum that takes over a product, the two factors and the other term.
    fn fuse(&mut self) -> Vec<Option<[Id; 3]>> {
        let mut fused = vec![None; self.places.len()];
        for (id, &node) in self.graph.nodes.iter().enumerate() {
            let Node::Binary(Binary::Add, x, y) = node else {
                continue;
            };
            let split = |product, term| {
                let is_as_long = self.graph.len(product) == self.graph.len(id);
                Some((product, self.lone_product(product).filter(|_| is_as_long)?, term))
            };
            if self.reads[id] > 0
                && self.places[id].is_none()
                && let Some((product, (a, b), term)) = split(y, x).or_else(|| split(x, y))
            {
                self.reads[product] = 0;
                fused[id] = Some([a, b, term]);
            }
        }
        fused
    }

    fn finish(mut self, outputs: &[Id]) -> Program {
        let (graph, mut output_of) = (self.graph, vec![None; self.places.len()]);
        for (j, id) in graph.laid_out(outputs) {
            output_of[id] = Some(j);
        }
        for (id, fused) in self.fuse().into_iter().enumerate() {
            if self.reads[id] == 0 || self.places[id].is_some() {
                continue;
            }
            // The target is taken before the operands are freed, so it is none of theirs.
            let target = match output_of[id] {
                Some(j) if self.reads[id] == 1 => Target::Output(j),
                _ => {
                    let first = self.registers(graph.len(id));
                    self.places[id] = Some(Operand::Register(first));
                    Target::Register(first)
                }
            };
            self.compute(id, fused, target);
            self.free.append(&mut self.spent);
        }
        for (j, id) in graph.laid_out(outputs) {
            if let Some(place) = self.places[id] {
                self.copy(place, graph.len(id), Target::Output(j));
            }
        }
        self.program
    }

    fn compute(&mut self, id: Id, fused: Option<[Id; 3]>, target: Target) {
        let (graph, len) = (self.graph, self.graph.len(id));
        let mut read = |id| self.flat(id, len);
        let instruction = match (fused, graph.nodes[id]) {
            (Some([a, b, c]), _) => Instruction::MultiplyAdd(read(a), read(b), read(c)),
            (_, Node::Unary(op, a)) => Instruction::Unary(op, read(a)),
            (_, Node::Binary(op, a, b)) => Instruction::Binary(op, read(a), read(b)),
            (_, Node::If(c, a, b)) => Instruction::If(read(c), read(a), read(b)),
            (_, Node::Entry(list, a, b)) => Instruction::Entry(list, read(a), read(b)),
            (_, Node::Fixed(list)) => Instruction::Rows(Rows::Fixed(list)),
            (_, Node::Reduce(op, a)) => {
                Instruction::Rows(Rows::Reduce(op, self.flat(a, graph.len(a)), graph.len(a)))
            }
            (_, Node::Product(list, a)) if graph.list(list).is_route() => {
                Instruction::Rows(Rows::Route(list, self.flat(a, graph.len(a))))
            }
            (_, Node::Product(list, a)) => {
                let matrix = self.program.matrices.len();
                self.program
                    .matrices
                    .push(Banded::new(&graph.list(list).values, graph.list(list).columns));
                Instruction::Rows(Rows::Product(matrix, self.flat(a, graph.len(a))))
            }
            (_, Node::Gather(a, index)) => {
                let index = read(index);
                Instruction::Rows(Rows::Gather(self.flat(a, graph.len(a)), graph.len(a), index))
            }
            (_, Node::Slice(a, first, _)) => {
                let place = self.read(a).after(first);
                return self.copy(place, len, target);
            }
            (_, Node::Join(a, b)) => {
                let (first, second) = (self.read(a), self.read(b));
                self.copy(first, graph.len(a), target);
                return self.copy(second, graph.len(b), target.after(graph.len(a)));
            }
            (_, Node::Constant(_) | Node::Input(_) | Node::Inputs(..)) => {
                unreachable!("a leaf has a place")
            }
        };
        self.program.instructions.push((target, len, instruction.with_column_first()));
    }

    fn copy(&mut self, place: Operand, len: usize, target: Target) {
        let copy =
            if len == 1 { Instruction::Copy(place) } else { Instruction::Rows(Rows::Copy(place)) };
        self.program.instructions.push((target, len, copy));
    }

    /// The first of so many in a run.
    fn registers(&mut self, len: usize) -> usize {
        let Some(at) = self.free.iter().rposition(|run| run.1 == len) else {
            self.program.registers += len;
            return self.program.registers - len;
        };
        self.free.remove(at).0
    }

    fn read(&mut self, id: Id) -> Operand {
        let place = self.places[id].expect("operands come before their readers");
        self.reads[id] -= 1;
        if let (Operand::Register(first), 0) = (place, self.reads[id]) {
            self.spent.push((first, self.graph.len(id)));
        }
        place
    }

    /// Reads a node for one flat loop over so many columns. They are first put side by side, unless they lie so.
    fn flat(&mut self, id: Id, len: usize) -> Operand {
        let place = self.read(id);
        let rows = match place {
            _ if len == 1 => return place,
            Operand::Constant(_) | Operand::Scalar(_) => return place,
            _ if self.graph.len(id) == 1 => Rows::Repeat(place),
            Operand::Prepared(_) => Rows::Copy(place),
            Operand::Input(_) | Operand::Register(_) => return place,
        };
        let first = self.registers(len);
        self.spent.push((first, len));
        self.program.instructions.push((Target::Register(first), len, Instruction::Rows(rows)));
        Operand::Register(first)
    }
}
