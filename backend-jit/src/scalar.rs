//! A bound program as a function of registers: no tags on numbers, and no context.
//!
//! It has only the inline paths. Where the whole program would call the runtime, for an error or a
//! rare case, it *gives up*; having had no effect, it can be run again as a whole program.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::sync::Arc;

use exprism_ir::{Ir, Node};
use exprism_runtime::{Fault, Types, Value};

use crate::executable::Executable;
use crate::isa::Effort;
use crate::shim::Words;
use crate::{PIECE_COST, codegen, compile_cost, isa};

/// The argument registers that both x86-64 and aarch64 have.
pub(crate) const INTEGER_REGISTERS: usize = 6;
pub(crate) const FLOAT_REGISTERS: usize = 8;

const MOST_OPTIMIZED_NODES: usize = 1024;

/// A register that the function does not read need not be set.
type Int = MaybeUninit<u64>;
type Float = MaybeUninit<f64>;
#[rustfmt::skip]
type Entry<R> = unsafe extern "C" fn(
    Int, Int, Int, Int, Int, Int, Float, Float, Float, Float, Float, Float, Float, Float,
) -> R;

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
    #[inline(always)]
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
    /// Each argument's [`Passing`], three bits each, and so never all ones.
    signature: u64,
}

impl Allocation {
    /// The registers of the next argument, as positions among all; integer registers come first.
    /// Only a tagged argument has a second. A position past the last means that none is left.
    #[inline(always)]
    pub fn next(&mut self, passing: Passing) -> (usize, Option<usize>) {
        self.signature = self.signature << 3 | passing as u64;
        let first = self.take(passing == Passing::Float);
        (first, (passing == Passing::Tagged).then(|| self.take(false)))
    }

    #[inline(always)]
    fn signature_with(self, gives_double: bool) -> u64 {
        self.signature << 1 | u64::from(gives_double)
    }

    #[inline(always)]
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

/// The types of each tagged argument, side by side so that one test checks them all. There is room
/// for as many as fit in the registers.
#[derive(Clone, Copy, Default)]
struct Tags(u128);

impl Tags {
    #[inline(always)]
    fn with(self, next: Types) -> Self {
        Self(self.0 << u16::BITS | u128::from(next.bits()))
    }

    #[inline(always)]
    fn within(self, allowed: Self) -> bool {
        self.0 & !allowed.0 == 0
    }
}

/// The arguments of a [`ScalarFunction`]. Inlined, filling it is only moves between registers.
pub struct Registers<'a> {
    ints: [Int; INTEGER_REGISTERS],
    floats: [Float; FLOAT_REGISTERS],
    allocation: Allocation,
    tags: Tags,
    borrows: PhantomData<Value<'a>>,
}

impl Default for Registers<'_> {
    #[inline(always)]
    fn default() -> Self {
        Self {
            ints: [Int::uninit(); INTEGER_REGISTERS],
            floats: [Float::uninit(); FLOAT_REGISTERS],
            allocation: Allocation::default(),
            tags: Tags::default(),
            borrows: PhantomData,
        }
    }
}

impl<'a> Registers<'a> {
    /// Adds an argument of a parameter that is declared a float.
    #[inline(always)]
    pub fn float(&mut self, number: f64) {
        let (position, _) = self.allocation.next(Passing::Float);
        match position.checked_sub(INTEGER_REGISTERS).and_then(|at| self.floats.get_mut(at)) {
            Some(register) => _ = register.write(number),
            None => self.set(position, number.to_bits()),
        }
    }

    /// Adds an argument of a parameter that is declared an integer.
    #[inline(always)]
    pub fn int(&mut self, number: i64) {
        self.push(Passing::Int, [number.cast_unsigned(), 0]);
    }

    /// Adds an argument of a parameter that is declared a boolean.
    #[inline(always)]
    pub fn bool(&mut self, truth: bool) {
        self.push(Passing::Bool, [truth.into(), 0]);
    }

    /// Adds an argument of any other parameter. If it has none of the parameter's types, the
    /// function gives up.
    #[inline(always)]
    pub fn tagged(&mut self, value: Value<'a>) {
        self.tags = self.tags.with(value.tag());
        self.push(Passing::Tagged, value.words());
    }

    #[inline(always)]
    fn push(&mut self, passing: Passing, words: [u64; 2]) {
        let (first, second) = self.allocation.next(passing);
        self.set(first, words[0]);
        second.into_iter().for_each(|position| self.set(position, words[1]));
    }

    #[inline(always)]
    fn set(&mut self, position: usize, word: u64) {
        if let Some(register) = self.ints.get_mut(position) {
            register.write(word);
        } else if let Some(register) = self.floats.get_mut(position - INTEGER_REGISTERS) {
            register.write(f64::from_bits(word));
        }
    }
}

/// A bound program as a function of registers; by default, one that always gives up.
#[derive(Clone)]
pub struct ScalarFunction {
    /// That of the arguments that the code takes; if there is no code, one that no arguments have.
    signature: u64,
    tags: Tags,
    entry: usize,
    executable: Option<Arc<Executable>>,
}

impl Default for ScalarFunction {
    fn default() -> Self {
        Self { signature: u64::MAX, tags: Tags::default(), entry: 0, executable: None }
    }
}

impl ScalarFunction {
    /// Compiles `ir`, whose parameters have these types, for [`Self::call_for_double`] if
    /// `gives_double` and else for [`Self::call`]. There is none if they do not fit in
    /// registers, if the program needs the runtime even for ordinary arguments, or if it is more
    /// than one piece, beside which a context costs nothing.
    pub fn compile(
        ir: &Ir,
        parameters: &[Types],
        gives_double: bool,
    ) -> Result<Option<Self>, Fault> {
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
        if allocation.floats > FLOAT_REGISTERS
            || compile_cost(ir) > PIECE_COST
            || ir.nodes().any(|(_, node)| needs_context(node))
        {
            return Ok(None);
        }
        let effort =
            if ir.node_count() <= MOST_OPTIMIZED_NODES { Effort::Thorough } else { Effort::Quick };
        let Some(code) =
            codegen::scalar_function(ir, parameters, gives_double, &*isa::host(effort)?)?
        else {
            return Ok(None);
        };
        let executable = Executable::new(code.function, code.retained, effort)?;
        let tagged = parameters.iter().filter(|types| Passing::of(**types) == Passing::Tagged);
        Ok(executable.has_small_frame().then(|| Self {
            signature: allocation.signature_with(gives_double),
            tags: tagged.copied().fold(Tags::default(), Tags::with),
            entry: executable.entry().expose_provenance(),
            executable: Some(Arc::new(executable)),
        }))
    }

    /// Whether it has code, and so does not always give up.
    pub fn has_code(&self) -> bool {
        self.executable.is_some()
    }

    /// The result, or `None` if the function gives up.
    #[inline(always)]
    pub fn call<'a>(&'a self, arguments: Registers<'a>) -> Option<Value<'a>> {
        // SAFETY: such a function returns words, which point only into the arguments or `self`.
        unsafe { self.enter::<Words>(arguments, false)?.value() }
    }

    /// The result as a double, or `None` if the function gives up. It does so, by returning NaN,
    /// for any result but a number.
    #[inline(always)]
    pub fn call_for_double(&self, arguments: Registers<'_>) -> Option<f64> {
        // SAFETY: such a function returns a double.
        unsafe { self.enter::<f64>(arguments, true) }.filter(|result| !result.is_nan())
    }

    /// # Safety
    ///
    /// `R` must be what a function that was compiled with `gives_double` returns.
    #[inline(always)]
    unsafe fn enter<R>(&self, arguments: Registers<'_>, gives_double: bool) -> Option<R> {
        if arguments.allocation.signature_with(gives_double) != self.signature
            || !arguments.tags.within(self.tags)
        {
            return None;
        }
        let [i0, i1, i2, i3, i4, i5] = arguments.ints;
        let [f0, f1, f2, f3, f4, f5, f6, f7] = arguments.floats;
        // SAFETY: there is code, generated from verified IR with this signature, and each argument
        // has the type, and is passed in the way, that it expects.
        Some(unsafe {
            let entry: Entry<R> =
                std::mem::transmute(std::ptr::with_exposed_provenance::<()>(self.entry));
            entry(i0, i1, i2, i3, i4, i5, f0, f1, f2, f3, f4, f5, f6, f7)
        })
    }
}
