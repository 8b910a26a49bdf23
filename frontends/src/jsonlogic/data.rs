//! Operators that read the data. A path that is written out becomes fields, so that only those are
//! parsed; a computed one is followed by a builtin.

use exprism_ir::{LogicOp, LoopKind, NodeId, NonArray};
use exprism_runtime::builtins::{arrays, paths};
use exprism_runtime::ops::{ArithOp, CompareOp, Comparison};
use exprism_runtime::{Diagnostic, ErrorKind, Span, Types, Value};
use smallvec::SmallVec;

use super::calls::Call;
use super::profile::SCRIPT_NUMBERS;
use super::{Lowerer, TRUTH};
use crate::combinators::{Combinators, Nodes};
use crate::json_syntax::{Json, Kind};
use crate::scope::{Scope, lookup, number_as_key};
use crate::suggest::did_you_mean;

type Steps<'a> = SmallVec<[&'a str; 4]>;

impl<'a> Lowerer<'a> {
    /// The data `climbed` levels out from the innermost.
    fn level(&self, climbed: usize) -> Option<Scope<'a>> {
        self.levels.iter().rev().nth(climbed).copied()
    }

    /// The key that a string or a number stands for.
    fn key(&self, json: &Json<'a>) -> Option<&'a str> {
        let Kind::Number(number) = json.kind else { return json.as_str() };
        number_as_key(self.arena, number)
    }

    /// The steps of a dotted path that is written out.
    fn dotted(&self, path: Option<&Json<'a>>) -> Option<Steps<'a>> {
        match path.map(|json| (json, json.kind)) {
            None | Some((_, Kind::Null | Kind::String(""))) => Some(Steps::new()),
            Some((json, _)) => self.key(json).map(|text| text.split('.').collect()),
        }
    }

    /// What `steps` lead to. If that is nothing: undefined if it is to be `told` from `null`.
    fn read(&mut self, climbed: usize, steps: &[&str], told: bool, at: Span) -> NodeId {
        let (scope, lookup) = (self.level(climbed), lookup(self.profile.reach, told));
        match scope.and_then(|scope| scope.follow(&mut self.ir, steps, lookup, at)) {
            Some(found) if told || steps.is_empty() || !self.undefined_flows => found,
            Some(found) => self.or_null(found, at),
            None => {
                self.warn_of_absence(scope, steps, at);
                self.ir.literal(if told { Value::UNDEFINED } else { Value::NULL }, at)
            }
        }
    }

    fn warn_of_absence(&mut self, scope: Option<Scope<'a>>, steps: &[&str], at: Span) {
        let warning = match (scope, steps) {
            (Some(Scope::Members(members)), [first, ..]) => {
                let names = || members.iter().map(|(name, _)| *name);
                let listed = names().collect::<Vec<_>>().join("` and `");
                let message = format!("the data here holds only `{listed}`, so this finds nothing");
                Diagnostic::new(ErrorKind::UndefinedVariable, message)
                    .with_help(did_you_mean(first, names()))
            }
            _ => {
                Diagnostic::new(ErrorKind::UndefinedVariable, "this climbs past the outermost data")
            }
        };
        self.ir.warn(warning, at);
    }

    /// What the computed dotted `path` leads to, or undefined.
    fn read_computed(&mut self, path: NodeId, at: Span) -> NodeId {
        let data = self.read(0, &[], true, at);
        self.ir.call(paths::dotted(self.profile.reach), &[data, path], at)
    }

    pub(super) fn var(&mut self, call: Call<'a>) -> NodeId {
        let (steps, at) = (self.dotted(call.args.first()), call.span);
        if let (Some(steps), 0 | 1) = (&steps, call.args.len()) {
            return self.read(0, steps, false, at);
        }
        let defaulted = |this: &mut Self, [path, mut default]: [NodeId; 2]| {
            let found = match &steps {
                Some(steps) if steps.is_empty() => return this.read(0, steps, false, at),
                Some(steps) => this.read(0, steps, true, at),
                None => this.read_computed(path, at),
            };
            if call.args.len() < 2 {
                return this.or_null(found, at);
            }
            if this.may_be_undefined(default) {
                default = this.or_null(default, at);
            }
            this.ir.coalesce(found, Types::UNDEFINED, default, at)
        };
        self.eager(call, |this, pair| this.in_order(pair, defaulted))
    }

    pub(super) fn val(&mut self, call: Call<'a>) -> NodeId {
        self.segments(call, false)
    }

    pub(super) fn exists(&mut self, call: Call<'a>) -> NodeId {
        let found = self.segments(call, true);
        self.is_present(found, call.at)
    }

    /// What the arguments lead to as a path's segments; `told` is as in [`Self::read`].
    fn segments(&mut self, call: Call<'a>, told: bool) -> NodeId {
        let at = call.span;
        let (climbed, segments) = match call.args.first().map(|first| first.kind) {
            Some(Kind::Array([Json { kind: Kind::Number(levels), .. }])) => {
                (levels.abs().ceil() as usize, &call.args[1..])
            }
            // Only the evaluation can tell whether this one climbs.
            Some(Kind::Array(_) | Kind::Object(_)) => {
                let mut args = Nodes::from_slice(&[self.argument_list(call)]);
                args.extend(self.levels.iter().rev().map(|level| level.value(&mut self.ir, at)));
                let found = self.ir.call(&paths::SCOPED, &args, at);
                return if told { found } else { self.or_null(found, at) };
            }
            _ => (0, call.args),
        };
        let written: Steps<'a> = segments.iter().map_while(|json| self.key(json)).collect();
        let computed = self.each(&segments[written.len()..]);
        let start = self.read(climbed, &written, told, at);
        let step = paths::step(self.profile.reach);
        let found = computed.iter().fold(start, |base, key| self.ir.call(step, &[base, *key], at));
        if told || computed.is_empty() { found } else { self.or_null(found, at) }
    }

    pub(super) fn missing(&mut self, call: Call<'a>) -> NodeId {
        let at = call.at;
        let listed = match call.args {
            [only] => only.as_array().unwrap_or(call.args),
            keys => keys,
        };
        if let Some(missing) = self.missing_of_written(listed, at) {
            return missing;
        }
        let args = self.each(call.args);
        let keys = self.with_each([args[0]], |this, [first]| {
            let all = [&[first], &args[1..]].concat();
            let all = this.ir.array(&all, at);
            this.in_order([all], |this, [all]| {
                this.expecting_type(first, Types::ARRAY, at, |_, keys| keys, |_, _| all)
            })
        });
        self.missing_of_computed(keys, at)
    }

    pub(super) fn missing_some(&mut self, call: Call<'a>) -> NodeId {
        let at = call.at;
        let listed = call.args.get(1).map_or(Some(&[][..]), Json::as_array);
        self.eager(call, |this, [needed, keys]| {
            let keys =
                if call.args.len() < 2 { this.ir.array(&[], at) } else { this.listed(keys, at) };
            this.with_each([needed, keys], |this, [needed, keys]| {
                let missing = listed.and_then(|listed| this.missing_of_written(listed, at));
                let missing = missing.unwrap_or_else(|| this.missing_of_computed(keys, at));
                this.with_each([missing], |this, [missing]| {
                    let counts =
                        [keys, missing].map(|list| this.ir.call(&arrays::LENGTH, &[list], at));
                    let present = this.on_doubles(ArithOp::Sub, SCRIPT_NUMBERS, counts, at);
                    let enough =
                        this.compared(CompareOp::Ge, Comparison::Loose, [present, needed], at);
                    let none = this.ir.array(&[], at);
                    this.ir.branch(enough, none, missing, at)
                })
            })
        })
    }

    /// The missing ones of `keys`, if all are written out.
    fn missing_of_written(&mut self, keys: &[Json<'a>], at: Span) -> Option<NodeId> {
        let paths: Vec<_> = keys.iter().map(|key| self.dotted(Some(key))).collect::<Option<_>>()?;
        let (none, told) = (self.ir.array(&[], at), !self.profile.blank_is_missing);
        let mut reports = Nodes::new();
        for (key, steps) in keys.iter().zip(paths) {
            let found = self.read(0, &steps, told, key.span);
            let (is_missing, key) = (self.is_missing(found, at), self.data(key));
            reports.push(self.ir.branch(is_missing, key, none, at));
        }
        let reports = self.ir.array(&reports, at);
        Some(self.ir.call(&arrays::FLATTEN, &[reports], at))
    }

    fn missing_of_computed(&mut self, keys: NodeId, at: Span) -> NodeId {
        let pass = self.ir.begin_loop(keys);
        let key = self.ir.read(pass.item, at);
        let found = self.read_computed(key, at);
        let is_missing = self.is_missing(found, at);
        self.ir.end_loop(pass, LoopKind::Filter, NonArray::Empty, is_missing, at)
    }

    fn is_missing(&mut self, found: NodeId, at: Span) -> NodeId {
        if !self.profile.blank_is_missing {
            return self.has_type(found, Types::UNDEFINED, at);
        }
        self.with_each([found], |this, [found]| {
            let is_null = this.has_type(found, Types::NULLISH, at);
            let empty = this.ir.literal(Value::string(""), at);
            let is_empty = this.compared(CompareOp::Eq, Comparison::Identical, [found, empty], at);
            this.ir.logic(LogicOp::Or, TRUTH, [is_null, is_empty], at)
        })
    }
}
