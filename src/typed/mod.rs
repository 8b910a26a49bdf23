//! A program as a Rust function of its inputs.

mod signature;

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

#[cfg(feature = "jit")]
use exprism_backend_jit::{Registers, ScalarFunction};
use exprism_frontends::nearest;
use exprism_ir::passes::Parameter;
use exprism_ir::{Conventions, Ir, Node};
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Name, Types, Value};

pub use signature::{Argument, Arguments, Return};

use crate::engine::Hot;
use crate::inputs::type_name;
use crate::scratch::with_context;
use crate::{Error, Input, Program, ValueRef};

/// A program as a function of Rust values, made by [`Program::typed`]. Clones share it, on any
/// thread.
///
/// ```
/// let text = "country == 'DE' && (age || `0`) >= `18`";
/// let rule = exprism::compile(text, exprism::Dialect::JmesPath)?;
/// let eligible = rule.typed::<(&str, Option<i64>), bool>(["country", "age"])?;
/// assert!(eligible.call(("DE", Some(30)))?);
/// assert!(!eligible.call((&String::from("DE"), None))?);
/// # Ok::<(), exprism::Error>(())
/// ```
pub struct TypedFunction<A, R> {
    /// Takes its arguments in registers, and gives up on errors and rare cases.
    #[cfg(feature = "jit")]
    scalar: ScalarFunction,
    bound: Arc<Bound>,
    /// Covariant, so that a function of `&'static str` takes any `&str`.
    signature: PhantomData<fn() -> (A, R)>,
}

struct Bound {
    /// Takes any call; made when one first needs it.
    whole: OnceLock<Hot>,
    ir: Ir,
    conventions: Conventions,
    program: Program,
}

impl Program {
    /// The program as a function of the inputs at `paths`, whose types are the tuple `A`.
    ///
    /// A call gives what [`Program::eval`] gives on a record of just those fields, `None` being
    /// `null`. It is an error if the program reads another field for which it has no default, or
    /// can never give an `R`. Unless the backend is the interpreter, native code is made at once.
    ///
    /// ```
    /// let rule = exprism::compile("price * qty", exprism::Dialect::JmesPath)?;
    /// let total = rule.typed::<(f64, i64), f64>(["price", "qty"])?;
    /// assert_eq!(total.call((9.5, 3))?, 28.5);
    ///
    /// assert!(rule.typed::<(f64,), f64>(["price"]).is_err());
    /// assert!(rule.typed::<(f64, i64), String>(["price", "qty"]).is_err());
    /// # Ok::<(), exprism::Error>(())
    /// ```
    pub fn typed<A: Arguments, R: Return>(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<TypedFunction<A, R>, Error> {
        let paths: Vec<_> = paths.into_iter().collect();
        let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
        TypedFunction::new(self, &paths).map_err(|fault| self.error(fault))
    }
}

impl<A: Arguments, R: Return> TypedFunction<A, R> {
    fn new(program: &Program, paths: &[&str]) -> Result<Self, Fault> {
        let engine = program.engine();
        let ir = engine.bound(&parameters(&program.inputs(), paths, A::TYPES)?);
        check_result(&ir, R::types(engine.conventions))?;
        let function = Self {
            #[cfg(feature = "jit")]
            scalar: match engine.backend {
                crate::Backend::Interpreter => ScalarFunction::default(),
                _ => ScalarFunction::compile(&ir, A::TYPES, R::FROM_DOUBLE.is_some())
                    .ok()
                    .flatten()
                    .unwrap_or_default(),
            },
            bound: Arc::new(Bound {
                whole: OnceLock::new(),
                conventions: engine.conventions,
                ir,
                program: program.clone(),
            }),
            signature: PhantomData,
        };
        #[cfg(feature = "jit")]
        if function.scalar.has_code() {
            return Ok(function);
        }
        function.bound.whole()?;
        Ok(function)
    }

    /// Evaluates the program. A result that is no `R` is an error of kind `invalid-type`.
    #[inline(always)]
    pub fn call(&self, arguments: A) -> Result<R, Error> {
        #[cfg(feature = "jit")]
        if let Some(result) = self.call_scalar(&arguments) {
            return Ok(result);
        }
        // Were this returned as it is, the quick result would go through its place in memory too.
        let mut result = None;
        self.call_whole(arguments, &mut result)?;
        Ok(result.expect("a call that succeeds has a result"))
    }

    #[cfg(feature = "jit")]
    #[inline(always)]
    fn call_scalar(&self, arguments: &A) -> Option<R> {
        let mut registers = Registers::default();
        arguments.fill(&mut registers).then_some(())?;
        match R::FROM_DOUBLE {
            Some(from_double) => self.scalar.call_for_double(registers).map(from_double),
            None => {
                R::from_value(ValueRef::new(self.scalar.call(registers)?, &self.bound.conventions))
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn call_whole(&self, arguments: A, result: &mut Option<R>) -> Result<(), Error> {
        let Bound { conventions, program, ir, .. } = &*self.bound;
        let outcome = with_context(&program.engine().limits, |cx| {
            arguments.with_values(|values| {
                let value = self.bound.whole()?.run(cx, values)?;
                R::from_value(ValueRef::new(value, conventions))
                    .ok_or_else(|| wrong_result::<R>(ir, value))
            })
        });
        outcome.map(|value| *result = Some(value)).map_err(|fault| program.error(fault))
    }
}

#[cold]
fn wrong_result<R>(ir: &Ir, value: Value<'_>) -> Fault {
    let wanted =
        std::any::type_name::<R>().replace("core::option::", "").replace("alloc::string::", "");
    let message = format!("the result is {}, which is no `{wanted}`", value.describe());
    Diagnostic::new(ErrorKind::InvalidType, message).at(ir.span(ir.root()))
}

impl Bound {
    #[inline]
    fn whole(&self) -> Result<&Hot, Fault> {
        Hot::get_or_make(&self.whole, &self.ir, self.program.engine())
    }
}

/// The field that each of `paths` names, checked against the `inputs` that the program reads.
fn parameters(inputs: &[Input], paths: &[&str], types: &[Types]) -> Result<Vec<Parameter>, Fault> {
    if paths.len() != types.len() {
        let message = format!("there are {} paths for {} arguments", paths.len(), types.len());
        return Err(Diagnostic::new(ErrorKind::InvalidArity, message));
    }
    let parameter = |(path, types): (&&str, &Types)| {
        // A name may have dots of its own; the program knows where they divide.
        let read = inputs
            .iter()
            .filter(|input| input.path() == *path)
            .max_by_key(|input| input.fields().count());
        let names: Vec<_> =
            read.map_or_else(|| path.split('.').collect(), |input| input.fields().collect());
        Parameter { path: names.into_iter().map(Name::new).collect(), types: *types }
    };
    let parameters: Vec<_> = paths.iter().zip(types).map(parameter).collect();
    for (position, later) in parameters.iter().enumerate() {
        let overlaps = |earlier: &Parameter| {
            earlier.path.iter().zip(&later.path).all(|(one, other)| one == other)
        };
        if later.path.is_empty() || parameters[..position].iter().any(overlaps) {
            let message =
                format!("the path `{}` is empty, or overlaps an earlier one", paths[position]);
            return Err(Diagnostic::new(ErrorKind::InvalidValue, message));
        }
    }
    let is_given = |input: &Input| {
        let covers = |given: &Parameter| {
            input.fields().zip(&given.path).all(|(read, given)| read == given.as_str())
        };
        paths.contains(&input.path()) || input.path().is_empty() || parameters.iter().any(covers)
    };
    match inputs.iter().find(|input| !input.is_optional() && !is_given(input)) {
        Some(missing) => Err(missing_input(missing, paths)),
        None => Ok(parameters),
    }
}

fn missing_input(input: &Input, paths: &[&str]) -> Fault {
    let message = format!("the program reads `{}`, which is not among the arguments", input.path());
    let help = nearest(input.path(), paths.iter().copied())
        .map(|near| format!("is `{near}` meant for it?"));
    let span = exprism_runtime::Span::new(input.span().start, input.span().end);
    Diagnostic::new(ErrorKind::UndefinedVariable, message).at(span).with_help(help)
}

/// Fails if the program can give none of the `accepted` types.
fn check_result(ir: &Ir, accepted: Types) -> Result<(), Fault> {
    if let Node::Fail(fault) = &ir[ir.root()] {
        return Err(fault.clone());
    }
    let types = ir.types(ir.root());
    // That a comparison may give `null` does not make it an `Option<f64>`.
    let telling = if types.within(Types::NULLISH) { types } else { types - Types::NULLISH };
    if telling.overlaps(accepted) {
        return Ok(());
    }
    let message = match types {
        Types::NONE => "with arguments of these types the program always fails".to_owned(),
        _ => format!("the program gives `{}`, never the result type asked for", type_name(types)),
    };
    Err(Diagnostic::new(ErrorKind::InvalidType, message).at(ir.span(ir.root())))
}

impl<A, R> Clone for TypedFunction<A, R> {
    fn clone(&self) -> Self {
        Self {
            #[cfg(feature = "jit")]
            scalar: self.scalar.clone(),
            bound: self.bound.clone(),
            signature: PhantomData,
        }
    }
}

impl<A, R> fmt::Debug for TypedFunction<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TypedFunction").field(&self.bound.program).finish()
    }
}
