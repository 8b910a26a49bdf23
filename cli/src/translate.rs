//! `exprism translate`.

use exprism::TranslateOptions;

use crate::args::Translate;
use crate::failure::{Failure, print};
use crate::program::ProgramText;

pub fn main(args: &Translate) -> Result<(), Failure> {
    let source = ProgramText::load(&args.program, args.file.as_deref())?;
    let options = TranslateOptions::new()
        .exact(args.exact)
        .fold(args.fold)
        .safe_nan(args.program.safe_nan)
        .limits(args.program.limits.get());
    let declared = args.program.types.iter();
    let options = declared.fold(options, |all, (path, declared)| all.input_type(path, *declared));
    let translation = exprism::translate(&source.text, source.dialect, args.to, &options)
        .map_err(|error| source.refusal(&error))?;
    source.warn(translation.warnings());
    print(format!("{translation}\n"))
}
