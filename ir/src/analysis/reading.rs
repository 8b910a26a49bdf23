//! Which parts of a record a program reads.
//!
//! Each node is followed back to the places of the record that it can give. A field or a loop goes
//! one step further into them, and any other use of a value reads it whole.

use exprism_runtime::builtins::Reads;
use exprism_runtime::ops::{Truthiness, Unary};
use exprism_runtime::{Shape, ShapeId, Types, deeper};

use crate::{Ir, Loop, LoopKind, Node, NodeId, VarId};

/// What a program reads of its record.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The parts to build.
    pub shape: Shape,
    /// Whether it reads the array of all inputs.
    pub reads_all_inputs: bool,
    origins: Vec<Origin>,
}

impl Reading {
    /// What `ir` reads.
    pub fn of(ir: &Ir) -> Self {
        let origins = vec![Origin::Computed; ir.node_count()];
        let reading = Self { shape: Shape::default(), reads_all_inputs: false, origins };
        let variables = vec![Origin::Computed; ir.variable_count()];
        let mut walk = Walk { ir, reading, variables, spliced: Vec::new() };
        walk.consume(ir.root());
        // An array is built whole wherever fields are read, so only the other places need be told.
        for place in walk.spliced {
            if walk.reading.shape.at(place).fields().len() == 0 {
                walk.reading.shape.read_whole(place);
            }
        }
        walk.reading
    }

    /// The place of the record that `node` always stands for, if there is one.
    pub fn place(&self, node: NodeId) -> Option<ShapeId> {
        let Origin::Place(place) = self.origins[node.index()] else { return None };
        Some(place)
    }

    /// As [`Self::place`], but also for what is in one element that was picked, as in `a[0].b`.
    pub fn named_place(&self, node: NodeId) -> Option<ShapeId> {
        match self.origins[node.index()] {
            Origin::Place(place) | Origin::Picked(place) => Some(place),
            _ => None,
        }
    }

    /// Whether the program looks at its input at all.
    pub fn reads_input(&self) -> bool {
        self.reads_all_inputs || self.origins.contains(&Origin::Place(Shape::ROOT))
    }
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Origin {
    /// Not from the record, or only from parts that are read whole.
    Computed,
    /// From this place.
    Place(ShapeId),
    /// From this place in one element of an array, if it has that element.
    Picked(ShapeId),
    /// From this place, or computed.
    Maybe(ShapeId),
    /// An array of some of the elements at this place.
    Subset(ShapeId),
}

impl Origin {
    fn place(self) -> Option<ShapeId> {
        match self {
            Self::Computed => None,
            Self::Place(place) | Self::Picked(place) | Self::Maybe(place) | Self::Subset(place) => {
                Some(place)
            }
        }
    }

    fn uncertain(self) -> Self {
        self.place().map_or(Self::Computed, Self::Maybe)
    }
}

struct Walk<'a> {
    ir: &'a Ir,
    reading: Reading,
    variables: Vec<Origin>,
    /// The places at which an array stands for its elements.
    spliced: Vec<ShapeId>,
}

impl Walk<'_> {
    fn read_whole(&mut self, origin: Origin) {
        origin.place().into_iter().for_each(|place| self.reading.shape.read_whole(place));
    }

    fn consume(&mut self, id: NodeId) {
        let origin = self.visit(id);
        self.read_whole(origin);
    }

    /// The origin of the elements of an array from `origin`. It also keeps the array's length.
    fn elements(&mut self, origin: Origin) -> Origin {
        let Some(array) = origin.place() else { return Origin::Computed };
        if self.reading.shape.is_remote(array) {
            self.read_whole(origin);
            return Origin::Computed;
        }
        let elements = self.reading.shape.add_elements(array);
        match origin {
            Origin::Maybe(_) => Origin::Maybe(elements),
            Origin::Picked(_) => Origin::Picked(elements),
            _ => Origin::Place(elements),
        }
    }

    fn test(&mut self, truth: Truthiness, id: NodeId) -> Origin {
        let origin = self.visit(id);
        if truth.by_size().overlaps(Types::CONTAINER) {
            origin.place().into_iter().for_each(|place| self.reading.shape.read_size(place));
        }
        origin
    }

    /// One origin for a value from either. Only one place is followed, so the second is read whole.
    fn either(&mut self, first: Origin, second: Origin) -> Origin {
        match (first.place(), second.place()) {
            (None, _) => second.uncertain(),
            (Some(one), Some(other)) if one != other => {
                self.read_whole(first);
                second.uncertain()
            }
            _ => first.uncertain(),
        }
    }

    fn bind(&mut self, var: VarId, origin: Origin) {
        if self.ir[var].mutable {
            self.read_whole(origin);
        } else {
            self.variables[var.index()] = origin;
        }
    }

    fn visit(&mut self, id: NodeId) -> Origin {
        let origin =
            if self.ir[id].is_leaf() { self.origin(id) } else { deeper(|| self.origin(id)) };
        if matches!(origin, Origin::Place(_) | Origin::Picked(_)) {
            self.reading.origins[id.index()] = origin;
        }
        origin
    }

    fn origin(&mut self, id: NodeId) -> Origin {
        let ir = self.ir;
        match ir[id] {
            Node::Input => return Origin::Place(Shape::ROOT),
            Node::Inputs => {
                self.reading.reads_all_inputs = true;
                self.reading.shape.read_whole(Shape::ROOT);
            }
            Node::Var(var) => return self.variables[var.index()],
            Node::Let { var, value, body } => {
                let origin = self.visit(value);
                self.bind(var, origin);
                return self.visit(body);
            }
            Node::Keep { var, value } => {
                let origin = self.visit(value);
                self.bind(var, origin);
                return origin;
            }
            Node::Field { base, ref name, .. } => {
                let origin = self.visit(base);
                let Some(base) = origin.place() else { return Origin::Computed };
                if self.reading.shape.is_remote(base) {
                    self.read_whole(origin);
                    return Origin::Computed;
                }
                let field = self.reading.shape.add_field(base, name);
                return match origin {
                    Origin::Place(_) => Origin::Place(field),
                    Origin::Picked(_) => Origin::Picked(field),
                    _ => Origin::Maybe(field),
                };
            }
            Node::Unary { op: Unary::Expect(..) | Unary::Declared(_), operand } => {
                return self.visit(operand);
            }
            Node::Unary { op: Unary::Is(_), operand } => drop(self.visit(operand)),
            Node::Unary { op: Unary::Truthy(truth), operand } => drop(self.test(truth, operand)),
            Node::Logic { truth, left, right, .. } => {
                let (left, right) = (self.test(truth, left), self.visit(right));
                return self.either(left, right);
            }
            Node::Coalesce { value, on, fallback } => {
                let (value, fallback) = (self.visit(value), self.visit(fallback));
                // Only a scalar gets through, and a scalar has no parts to read.
                let value = if Types::CONTAINER.within(on) { Origin::Computed } else { value };
                return self.either(value, fallback);
            }
            Node::If { condition, then, otherwise } => {
                self.visit(condition);
                let (then, otherwise) = (self.visit(then), self.visit(otherwise));
                return self.either(then, otherwise);
            }
            Node::Loop(ref pass) => return self.loop_origin(pass),
            Node::Call { builtin, ref args } => return self.call_origin(builtin.reads, args),
            ref node => node.for_each_operand(|operand, _| self.consume(operand)),
        }
        Origin::Computed
    }

    fn loop_origin(&mut self, pass: &Loop) -> Origin {
        let source = self.visit(pass.source);
        let item = self.elements(source);
        self.bind(pass.item, item);
        if let LoopKind::Reduce { initial, .. } = pass.kind {
            self.consume(initial);
        }
        self.consume(pass.body);
        match (pass.kind, source) {
            (LoopKind::Filter, Origin::Place(array)) => Origin::Subset(array),
            (LoopKind::Filter, Origin::Picked(_)) => source.uncertain(),
            (LoopKind::Filter, _) => source,
            (LoopKind::Find, _) => item.uncertain(),
            _ => Origin::Computed,
        }
    }

    fn call_origin(&mut self, reads: Reads, args: &[NodeId]) -> Origin {
        let Some((first, rest)) = args.split_first() else { return Origin::Computed };
        let first = self.visit(*first);
        rest.iter().for_each(|arg| self.consume(*arg));
        match reads {
            Reads::All | Reads::Anywhere | Reads::Search { .. } => self.read_whole(first),
            Reads::Size => {
                first.place().into_iter().for_each(|place| self.reading.shape.read_size(place))
            }
            Reads::Element => {
                return match self.elements(first) {
                    Origin::Place(element) => Origin::Picked(element),
                    element => element,
                };
            }
            Reads::Subset | Reads::Spliced => {
                let elements = self.elements(first).place();
                self.spliced.extend(elements.filter(|_| reads == Reads::Spliced));
                return match first {
                    Origin::Place(array) => Origin::Subset(array),
                    Origin::Picked(_) => first.uncertain(),
                    _ => first,
                };
            }
            Reads::PassesArray => {
                self.elements(first);
                return first;
            }
        }
        Origin::Computed
    }
}
