//! `sort` and `uniqueSorted`, whose options are syntax and never evaluated.

use exprism_ir::{LoopKind, NodeId};
use exprism_runtime::builtins::{Builtin, sorting};
use exprism_runtime::ops::Absent;
use exprism_runtime::{Diagnostic, ErrorKind, Fault, Value};
use smallvec::{SmallVec, smallvec};

use super::lower::{Call, Lowerer, malformed};
use super::pointer::Pointer;
use super::scopes::NEEDS_ARRAY;
use crate::combinators::{Combinators, Nodes};
use crate::json_syntax::Json;
use crate::suggest::did_you_mean;

/// Each direction, and whether it descends.
const DIRECTIONS: [(&str, bool); 2] = [("asc", false), ("desc", true)];

static MODES: [(&str, &Builtin); 4] = [
    ("firsts", &sorting::RUN_FIRSTS),
    ("lasts", &sorting::RUN_LASTS),
    ("singles", &sorting::RUN_SINGLES),
    ("multiples", &sorting::RUN_MULTIPLES),
];

impl<'a> Lowerer<'a> {
    pub fn sort(&mut self, Call { at, operands, .. }: Call<'a>) -> Result<NodeId, Fault> {
        let fields: SmallVec<[_; 2]> = match &operands[1..] {
            [] => smallvec![(None, false)],
            [only] if is_word(only) => smallvec![(None, choice(only, &DIRECTIONS)?)],
            fields => fields.iter().map(sort_field).collect::<Result<_, _>>()?,
        };
        let list = self.list(&operands[0]);
        let list = self.ir.bind(list, None);
        let mut args: Nodes = smallvec![list.leaf];
        for (field, descending) in fields {
            args.push(self.keys(list.leaf, field));
            args.push(self.ir.literal(Value::bool(descending), at));
        }
        let sorted = self.ir.call(&sorting::SORT_MIXED, &args, at);
        Ok(self.ir.unbind(list, sorted))
    }

    pub fn unique_sorted(&mut self, Call { at, operands, .. }: Call<'a>) -> Result<NodeId, Fault> {
        let (field, mode) = match &operands[1..] {
            [only] if is_word(only) => (None, Some(only)),
            options => (options.first().map(field_pointer).transpose()?, options.get(1)),
        };
        let builtin = mode.map_or(Ok(&sorting::RUN_FIRSTS), |mode| choice(mode, &MODES))?;
        let list = self.list(&operands[0]);
        let list = self.ir.bind(list, None);
        let keys = self.keys(list.leaf, field);
        let kept = self.ir.call(builtin, &[list.leaf, keys], at);
        Ok(self.ir.unbind(list, kept))
    }

    /// The `field` of each element of the leaf `list`; `null` where there is none.
    fn keys(&mut self, list: NodeId, field: Option<&Json<'a>>) -> NodeId {
        let Some(field) = field.filter(|field| field.as_str() != Some("")) else { return list };
        let scope = self.ir.begin_loop(list);
        let item = self.ir.read(scope.item, field.span);
        let key =
            Pointer::of(field).and_then(|pointer| pointer.part(&mut self.ir, item, Absent::Null));
        let key = key.unwrap_or_else(|mut fault| {
            fault.message += ", so this field is always null";
            if choice(field, &DIRECTIONS).is_ok() {
                fault.help =
                    Some(r#"a direction goes with its field, as in ["/price", "desc"]"#.to_owned());
            }
            self.ir.warn(fault, field.span);
            self.ir.null(field.span)
        });
        self.ir.end_loop(scope, LoopKind::Map, NEEDS_ARRAY, key, field.span)
    }
}

/// Whether `option` is a string that is no pointer.
fn is_word(option: &Json<'_>) -> bool {
    option.as_str().is_some_and(|text| !text.is_empty() && !text.starts_with('/'))
}

fn field_pointer<'a>(option: &'a Json<'a>) -> Result<&'a Json<'a>, Fault> {
    option.as_str().map(|_| option).ok_or_else(|| malformed(r#"a field, such as "/price""#, option))
}

/// The field, and whether it descends.
fn sort_field<'a>(option: &'a Json<'a>) -> Result<(Option<&'a Json<'a>>, bool), Fault> {
    let (field, descending) = match option.as_array() {
        Some([field]) => (field, false),
        Some([field, direction, ..]) => (field, choice(direction, &DIRECTIONS)?),
        _ => (option, false),
    };
    Ok((Some(field_pointer(field)?), descending))
}

/// What `option` names among `choices`.
fn choice<T: Copy>(option: &Json<'_>, choices: &[(&'static str, T)]) -> Result<T, Fault> {
    let names = || choices.iter().map(|(name, _)| *name);
    let chosen = choices.iter().find(|(name, _)| option.as_str() == Some(*name));
    chosen.map(|(_, meaning)| *meaning).ok_or_else(|| {
        let message = format!("expected one of `{}`", names().collect::<Vec<_>>().join("`, `"));
        let help = option.as_str().and_then(|word| did_you_mean(word, names()));
        let help = help
            .unwrap_or_else(|| r#"a field is written as a pointer, such as "/price""#.to_owned());
        Diagnostic::new(ErrorKind::InvalidValue, message).with_help(help).at(option.span)
    })
}
