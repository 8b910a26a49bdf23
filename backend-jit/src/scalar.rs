//! A bound program as a function of registers: no tags on numbers, and no context.
//!
//! It has only the inline paths. Where the whole program would call the runtime, for an error or a
//! rare case, it *gives up*; having had no effect, it can be run again as a whole program.

use std::marker::PhantomData;

use exprism_ir::{Ir, Node};
use exprism_runtime::{Fault, Types, Value};

use crate::executable::Executable;
use crate::shim::Words;
use crate::{codegen, isa};

/// The argument registers that both x86-64 and aarch64 have.
pub(crate) const INTEGER_REGISTERS: usize = 6;
pub(crate) const FLOAT_REGISTERS: usize = 8;

#[rustfmt::skip]
type Entry = unsafe extern "C" fn(u64, u64, u64, u64, u64, u64, f64, f64, f64, f64, f64, f64, f64, f64) -> Words;

/// How an argument is passed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Passing {
    Float = 1,
    Int,
    Bool,
    /// As the two words of a value.
    Tagged,
}

impl Passing {
    #[inline]
    pub fn of(types: Types) -> Self {
        match types {
            Types::FLOAT => Self::Float,
            Types::INT => Self::Int,
            Types::BOOL => Self::Bool,
            _ => Self::Tagged,
        }
    }
}

/// Hands out registers in order, for caller and callee alike. When one kind runs out, the other
/// serves.
#[derive(Clone, Copy, Default)]
pub(crate) struct Allocation {
    integers: usize,
    floats: usize,
    /// Each argument's [`Passing`], three bits each.
    signature: u64,
}

impl Allocation {
    /// The registers of the next argument, as positions among all; integer registers come first.
    /// Only a tagged argument has a second. A position past the last means that none is left.
    #[inline]
    pub fn next(&mut self, passing: Passing) -> (usize, Option<usize>) {
        self.signature = self.signature << 3 | passing as u64;
        let first = self.take(passing == Passing::Float);
        (first, (passing == Passing::Tagged).then(|| self.take(false)))
    }

    #[inline]
    fn take(&mut self, prefers_float: bool) -> usize {
        if self.integers < INTEGER_REGISTERS && !(prefers_float && self.floats < FLOAT_REGISTERS) {
            self.integers += 1;
            self.integers - 1
        } else {
            self.floats += 1;
            INTEGER_REGISTERS + self.floats - 1
        }
    }
}

/// The arguments of a [`ScalarFunction`]. Inlined, filling it is only moves between registers.
#[derive(Default)]
pub struct Registers<'a> {
    words: [u64; INTEGER_REGISTERS + FLOAT_REGISTERS],
    allocation: Allocation,
    borrows: PhantomData<Value<'a>>,
}

impl<'a> Registers<'a> {
    /// Adds an argument of a parameter that is declared a float.
    #[inline]
    pub fn float(&mut self, number: f64) {
        self.push(Passing::Float, [number.to_bits(), 0]);
    }

    /// Adds an argument of a parameter that is declared an integer.
    #[inline]
    pub fn int(&mut self, number: i64) {
        self.push(Passing::Int, [number.cast_unsigned(), 0]);
    }

    /// Adds an argument of a parameter that is declared a boolean.
    #[inline]
    pub fn bool(&mut self, truth: bool) {
        self.push(Passing::Bool, [truth.into(), 0]);
    }

    /// Adds an argument of any other parameter; it must have one of the parameter's types.
    #[inline]
    pub fn tagged(&mut self, value: Value<'a>) {
        self.push(Passing::Tagged, value.words());
    }

    #[inline]
    fn push(&mut self, passing: Passing, words: [u64; 2]) {
        let (first, second) = self.allocation.next(passing);
        for (position, word) in [(Some(first), words[0]), (second, words[1])] {
            if let Some(register) = position.and_then(|position| self.words.get_mut(position)) {
                *register = word;
            }
        }
    }
}

/// A bound program as a function of registers.
pub struct ScalarFunction {
    executable: Executable,
    signature: u64,
}

impl ScalarFunction {
    /// Compiles `ir`, whose parameters have these types. There is none if they do not fit in
    /// registers, or if the program needs the runtime even for ordinary arguments.
    pub fn compile(ir: &Ir, parameters: &[Types]) -> Result<Option<Self>, Fault> {
        let mut allocation = Allocation::default();
        parameters.iter().for_each(|types| _ = allocation.next(Passing::of(*types)));
        let needs_context = |node: &Node| {
            matches!(
                node,
                Node::Array(_)
                    | Node::Object(_)
                    | Node::Loop(_)
                    | Node::Call { .. }
                    | Node::Host { .. }
                    | Node::Try { .. }
            )
        };
        if allocation.floats > FLOAT_REGISTERS || ir.nodes().any(|(_, node)| needs_context(node)) {
            return Ok(None);
        }
        let Some((function, retained)) = codegen::scalar_function(ir, parameters, &*isa::host()?)?
        else {
            return Ok(None);
        };
        let executable = Executable::new(function, retained)?;
        Ok(executable
            .has_small_frame()
            .then_some(Self { executable, signature: allocation.signature }))
    }

    /// The result, or `None` if the function gives up.
    #[inline]
    pub fn call<'a>(&'a self, arguments: Registers<'a>) -> Option<Value<'a>> {
        if arguments.allocation.signature != self.signature {
            return None;
        }
        let [i0, i1, i2, i3, i4, i5, floats @ ..] = arguments.words;
        let [f0, f1, f2, f3, f4, f5, f6, f7] = floats.map(f64::from_bits);
        // SAFETY: the code was generated with this signature, from verified IR, and each argument
        // is passed as it expects. The result points only into the arguments or into `self`.
        unsafe {
            let entry = std::mem::transmute::<*const (), Entry>(self.executable.entry());
            entry(i0, i1, i2, i3, i4, i5, f0, f1, f2, f3, f4, f5, f6, f7).value()
        }
    }
}
