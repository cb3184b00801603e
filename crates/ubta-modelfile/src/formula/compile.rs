//! From a graph to a program: drops what no output needs, and gives registers to the rest.

use super::{
    Graph, Id, Program,
    graph::Node,
    program::{Instruction, Operand, Target},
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
    let mut stateful: Vec<bool> = Vec::with_capacity(graph.nodes.len());
    for &node in &graph.nodes {
        let is_state = matches!(node, Node::Input(i) if i < states);
        stateful.push(is_state || node.operands().any(|id| stateful[id]));
    }
    let mut wanted = vec![false; graph.nodes.len()];
    outputs.iter().for_each(|&id| wanted[id] = true);
    for (id, node) in graph.nodes.iter().enumerate().rev() {
        if wanted[id] && stateful[id] {
            node.operands().for_each(|id| wanted[id] = true);
        }
    }
    let ahead = |&id: &Id| wanted[id] && !stateful[id] && graph.value(id).is_none();
    let prepared: Vec<_> = (0..graph.nodes.len()).filter(ahead).collect();
    [
        Compiler::new(graph, &prepared, &[], states).finish(&prepared),
        Compiler::new(graph, outputs, &prepared, 0).finish(outputs),
    ]
}

struct Compiler<'a> {
    graph: &'a Graph,
    /// Where each node's value is, once it has one.
    places: Vec<Option<Operand>>,
    /// How many reads of each node are still to come, outputs included.
    reads: Vec<usize>,
    free: Vec<usize>,
    program: Program,
}

impl<'a> Compiler<'a> {
    fn new(graph: &'a Graph, outputs: &[Id], prepared: &[Id], first_input: usize) -> Self {
        let place = |node: &Node| match *node {
            Node::Constant(bits) => Some(Operand::Constant(f64::from_bits(bits))),
            Node::Input(i) => i.checked_sub(first_input).map(Operand::Input),
            _ => None,
        };
        let mut places: Vec<_> = graph.nodes.iter().map(place).collect();
        for (column, &id) in prepared.iter().enumerate() {
            places[id] = Some(Operand::Prepared(column));
        }
        let mut reads = vec![0; places.len()];
        outputs.iter().for_each(|&id| reads[id] += 1);
        for (id, node) in graph.nodes.iter().enumerate().rev() {
            if reads[id] > 0 && places[id].is_none() {
                node.operands().for_each(|id| reads[id] += 1);
            }
        }
        Self {
            graph,
            places,
            reads,
            free: Vec::new(),
            program: Program {
                instructions: Vec::new(),
                registers: 0,
                outputs: outputs.len(),
                lists: graph.lists.clone(),
            },
        }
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
            let split = |product, term| Some((product, self.lone_product(product)?, term));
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
        let mut output_of = vec![None; self.places.len()];
        for (j, &id) in outputs.iter().enumerate() {
            output_of[id] = Some(j);
        }
        for (id, fused) in self.fuse().into_iter().enumerate() {
            if self.reads[id] == 0 || self.places[id].is_some() {
                continue;
            }
            // The target is taken before the operands are freed, so it is none of theirs.
            let target = match output_of[id] {
                Some(j) if self.reads[id] == 1 => Target::Output(j),
                _ => self.register(id),
            };
            let node = self.graph.nodes[id];
            let mut read = |id| self.read(id);
            let instruction = match (fused, node) {
                (Some([a, b, c]), _) => Instruction::MultiplyAdd(read(a), read(b), read(c)),
                (_, Node::Unary(op, a)) => Instruction::Unary(op, read(a)),
                (_, Node::Binary(op, a, b)) => Instruction::Binary(op, read(a), read(b)),
                (_, Node::If(c, a, b)) => Instruction::If(read(c), read(a), read(b)),
                (_, Node::Entry(list, a, b)) => Instruction::Entry(list, read(a), read(b)),
                (_, Node::Constant(_) | Node::Input(_)) => unreachable!("a leaf has a place"),
            };
            self.program.instructions.push((target, instruction));
        }
        for (j, &id) in outputs.iter().enumerate() {
            let copy = self.places[id].map(|place| (Target::Output(j), Instruction::Copy(place)));
            self.program.instructions.extend(copy);
        }
        self.program
    }

    fn register(&mut self, id: Id) -> Target {
        let register = self.free.pop().unwrap_or(self.program.registers);
        self.program.registers = self.program.registers.max(register + 1);
        self.places[id] = Some(Operand::Register(register));
        Target::Register(register)
    }

    fn read(&mut self, id: Id) -> Operand {
        let place = self.places[id].expect("operands come before their readers");
        self.reads[id] -= 1;
        if let (Operand::Register(register), 0) = (place, self.reads[id]) {
            self.free.push(register);
        }
        place
    }
}
