//! The languages that can be written: a folder for each, behind the trait [`Target`].

mod computo;
mod jmespath;
mod jsonlogic;
mod opobject;
mod printer;
mod rhai;
mod spelling;
#[cfg(test)]
mod tests;

use exprism_frontends::{Dialect, Options};
use exprism_ir::Ir;
use exprism_runtime::json::Numbers;
use exprism_runtime::ops::Truthiness;
use exprism_runtime::{Fault, Limits};

pub(crate) use self::printer::{Frame, Position, Printer, Written, is_identifier};
pub(crate) use self::spelling::{ATOM, Spelling};
use crate::code::Code;
use crate::word::Word;

/// A language that translations are written in.
///
/// A target says how [`Code`] is spelled and what that text means. It never sees the source's IR:
/// the translator composes each operation from the target's words, and keeps a composition only if
/// its [meaning](Self::meaning) agrees with the source.
pub(crate) trait Target: Sync {
    /// The name in messages.
    fn name(&self) -> &'static str;

    /// Whether it tells integers from floats.
    fn numbers(&self) -> Numbers;

    /// What its conditions take for true.
    fn truth(&self) -> Truthiness;

    fn let_support(&self) -> LetSupport;

    /// The words that it has. If several tables spell a word, the first wins.
    fn spellings(&self) -> &[&'static [Spelling]];

    /// Writes any code. A word that needs nothing but its template goes to [`Printer::word`].
    fn write(&self, out: &mut Printer<'_>, code: &Code, position: Position) -> Written;

    /// What the program `code`, printed as `text`, does. A dialect lowers `text` with its front
    /// end. A language that has no front end builds the IR from `code`.
    fn meaning(&self, code: &Code, text: &str, limits: &Limits) -> Result<Ir, Fault>;

    /// Writes a whole program.
    fn write_program(&self, out: &mut Printer<'_>, code: &Code) -> Written {
        out.code(code, Position::OPEN)
    }

    /// Writes the body of the innermost of [`Printer::frames`].
    fn write_loop_body(&self, out: &mut Printer<'_>, body: &Code, position: Position) -> Written {
        out.code(body, position)
    }

    /// Breaks the text of a finished program into lines.
    fn lay_out(&self, text: String, _limits: &Limits) -> Result<String, Fault> {
        Ok(text)
    }

    /// Whether a variable cannot have `name`, which is made of ASCII letters, digits and `_`.
    fn is_keyword(&self, _name: &str) -> bool {
        false
    }

    /// Whether it can build an array. If so, a check puts its code in one, out of reach of what the
    /// language does to a program's result.
    fn builds_arrays(&self) -> bool {
        true
    }

    /// Whether it can build an object. If not, a read of a member of one is written as that member.
    fn builds_objects(&self) -> bool {
        true
    }

    /// Whether its objects keep their members in the order of the record.
    fn keeps_key_order(&self) -> bool {
        true
    }

    /// Whether all its engines agree on `word` with these operands.
    fn is_portable(&self, _word: Word, _operands: &[Code]) -> bool {
        true
    }

    fn spelling(&self, word: Word) -> Option<&'static Spelling> {
        self.spellings().iter().flat_map(|table| table.iter()).find(|one| one.word == word)
    }

    fn has(&self, word: Word) -> bool {
        self.spelling(word).is_some()
    }
}

/// What a target can bind to a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LetSupport {
    Full,
    /// A value for a body that reads nothing else.
    Isolated,
    None,
}

pub(crate) fn for_dialect(dialect: Dialect, safe_nan: bool) -> &'static dyn Target {
    match dialect {
        Dialect::JsonLogic if safe_nan => &jsonlogic::SAFE_NAN,
        Dialect::JsonLogic => &jsonlogic::LENIENT,
        Dialect::JsonLogicJs => &jsonlogic::SCRIPT,
        Dialect::JsonLogicStrict => &jsonlogic::COMMUNITY,
        Dialect::JmesPath => &jmespath::JmesPath,
        Dialect::Computo => &computo::Computo,
        Dialect::OpObject => &opobject::OpObject,
        Dialect::Rhai => &rhai::Rhai,
        _ => unreachable!("`{dialect}` has no target"),
    }
}

/// The [meaning](Target::meaning) of `text` in a dialect that has no options.
fn lower(text: &str, dialect: Dialect, limits: &Limits) -> Result<Ir, Fault> {
    let options = Options { limits: *limits, ..Options::default() };
    Ok(exprism_frontends::lower(text, dialect, &options)?.ir)
}
