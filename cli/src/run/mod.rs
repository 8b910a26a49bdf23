//! `exprism run`, and the [`Pass`] over records that other commands share with it.

mod args;
mod pass;
mod progress;

use std::ops::Range;
use std::sync::Arc;

use exprism::{Diagnostic, Document, ErrorKind, Evaluator, Input, Program};
use exprism_records::pipeline::{Answer, Outcome, Record, Task};

pub use self::args::{InputOptions, OutputOptions, Run};
pub use self::pass::{Pass, Programs};
use crate::failure::Failure;
use crate::message::Message;
use crate::program::{ProgramText, documents, path_of};
use crate::snippet::Snippet;

pub fn main(args: Run) -> Result<(), Failure> {
    let Run { mut input, output, .. } = args;
    let (program_file, files) = match args.files.split_first() {
        Some((first, rest)) if args.program.expr.is_none() => (Some(first.as_path()), rest),
        _ => (None, &args.files[..]),
    };
    let source = ProgramText::load(&args.program, program_file)?;
    let program = source.compile(&args.program, args.backend.into())?;
    let limits = args.program.limits.get();
    let needs_records =
        program.reads_input() || output.filter || output.into.is_some() || input.each;
    let mut all_inputs = Vec::new();
    match input.data.len() {
        0 if files.is_empty() && !needs_records => input.data.push("null".to_owned()),
        0 | 1 => {}
        _ if input.each => return Err(Failure::wrong_call("`--each` takes only one `--data`")),
        _ if !files.is_empty() => {}
        _ => {
            all_inputs = documents(&input.data, &limits).map_err(|error| input.explain(error))?;
            input.data.truncate(1);
            if !program.reads_all_inputs() {
                let problem = "the program reads only the first `--data`";
                let help = "to run it on several records, pipe them in as JSON Lines";
                Message::warning(ErrorKind::Input, problem).with_help(help.to_owned()).report();
            }
        }
    }
    let pass = Pass {
        files,
        input: &input,
        output: Some(&output),
        types: &args.program.types,
        limits,
        is_stdin_taken: program_file.is_some_and(|file| path_of(file).is_none()),
    };
    pass.run(&Arc::new(RunProgram { program, all_inputs }), &source)
}

/// Evaluates one program on each record.
struct RunProgram {
    program: Program,
    /// Computo's `$inputs`, if there are several. The first is then the only record.
    all_inputs: Vec<Document>,
}

impl Task for RunProgram {
    type Worker = Evaluator;
    type Summary = ();

    fn inputs(&self) -> Vec<(usize, Input)> {
        // A field of `$inputs` need not be in the record.
        let inputs = self.program.inputs().into_iter().filter(|_| self.all_inputs.is_empty());
        inputs.map(|input| (0, input)).collect()
    }

    fn program(&self) -> Option<&Program> {
        Some(&self.program)
    }

    fn worker(&self) -> Evaluator {
        self.program.evaluator()
    }

    #[inline]
    fn evaluate<'a>(
        &'a self,
        evaluator: &'a mut Evaluator,
        record: &'a impl Record,
        _: &mut (),
    ) -> Outcome<'a> {
        Ok(Answer::Value(match &self.all_inputs[..] {
            [] => record.eval(evaluator)?,
            all => evaluator.eval_inputs(all)?,
        }))
    }
}

impl Programs for ProgramText {
    fn error_in(&self, _: usize, error: &Diagnostic) -> Message {
        self.message(error)
    }

    fn place_in(&self, _: usize, span: Range<usize>) -> Snippet {
        self.snippet(span)
    }
}
