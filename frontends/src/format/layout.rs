//! Lays out a program that is JSON: on one line if it fits, and otherwise an operand a line.

use exprism_runtime::{Diagnostic, Fault, Limit, Limits, Span, deeper};

use crate::json_syntax::{Extensions, Json, Kind, arena_for};

const WIDTH: usize = 100;
const INDENT: usize = 2;

/// `text`, laid out. Numbers and strings keep their spelling, and comments are dropped.
pub fn lay_out_json(text: &str, limits: &Limits) -> Result<String, Fault> {
    let arena = arena_for(text);
    let json = Json::parse(&arena, text, Extensions { comments: true, nan: true }, limits)?;
    let mut page = Page { source: text, limits, text: String::new(), line_start: 0 };
    page.value(&json, 0)?;
    Ok(page.text)
}

struct Page<'a> {
    source: &'a str,
    limits: &'a Limits,
    text: String,
    line_start: usize,
}

impl Page<'_> {
    fn copy(&mut self, span: Span) {
        self.text.push_str(&self.source[span.range()]);
    }

    fn new_line(&mut self, indent: usize) {
        self.text.push('\n');
        self.line_start = self.text.len();
        self.text.extend(std::iter::repeat_n(' ', indent));
    }

    /// Writes `json` on this line, if there is room for it and a comma.
    fn fits(&mut self, json: &Json<'_>) -> bool {
        let start = self.text.len();
        let fits = self.flat(json);
        if !fits {
            self.text.truncate(start);
        }
        fits
    }

    fn flat(&mut self, json: &Json<'_>) -> bool {
        let has_room = |page: &Self| page.text.len() - page.line_start < WIDTH;
        let mut whole = has_room(self);
        match json.kind {
            _ if !whole => {}
            Kind::Array(elements) => {
                self.text.push('[');
                whole = elements.iter().enumerate().all(|(position, element)| {
                    self.text.push_str(if position > 0 { ", " } else { "" });
                    self.flat(element)
                });
                self.text.push(']');
            }
            Kind::Object(entries) => {
                self.text.push('{');
                whole = entries.iter().enumerate().all(|(position, entry)| {
                    self.text.push_str(if position > 0 { ", " } else { "" });
                    self.copy(entry.key_span);
                    self.text.push_str(": ");
                    self.flat(&entry.value)
                });
                self.text.push('}');
            }
            _ => self.copy(json.span),
        }
        whole && has_room(self)
    }

    fn value(&mut self, json: &Json<'_>, indent: usize) -> Result<(), Fault> {
        Diagnostic::check_limit(self.limits, Limit::TranslationBytes, self.text.len())?;
        match json.kind {
            _ if self.fits(json) => {}
            Kind::Array(elements @ [_, ..]) => deeper(|| self.array(elements, indent))?,
            Kind::Object([only]) => {
                self.text.push('{');
                self.copy(only.key_span);
                self.text.push_str(": ");
                deeper(|| self.value(&only.value, indent))?;
                self.text.push('}');
            }
            Kind::Object(entries @ [_, ..]) => {
                for (position, entry) in entries.iter().enumerate() {
                    self.text.push(if position > 0 { ',' } else { '{' });
                    self.new_line(indent + INDENT);
                    self.copy(entry.key_span);
                    self.text.push_str(": ");
                    deeper(|| self.value(&entry.value, indent + INDENT))?;
                }
                self.new_line(indent);
                self.text.push('}');
            }
            Kind::Array(_) => self.text.push_str("[]"),
            Kind::Object(_) => self.text.push_str("{}"),
            _ => self.copy(json.span),
        }
        Ok(())
    }

    /// Scalars alone fill their lines. A string before other operands is a name, and stays by the
    /// bracket.
    fn array(&mut self, elements: &[Json<'_>], indent: usize) -> Result<(), Fault> {
        let is_scalar = |json: &Json<'_>| !matches!(json.kind, Kind::Array(_) | Kind::Object(_));
        let fills = elements.iter().all(is_scalar);
        let is_call = !fills
            && elements[0].as_str().is_some()
            && elements.iter().any(|json| json.as_array().is_some());
        for (position, element) in elements.iter().enumerate() {
            self.text.push(if position > 0 { ',' } else { '[' });
            if fills && position > 0 {
                self.text.push(' ');
                if self.fits(element) {
                    continue;
                }
                self.text.pop();
            }
            if !(is_call && position == 0) {
                self.new_line(indent + INDENT);
            }
            self.value(element, indent + INDENT)?;
        }
        self.new_line(indent);
        self.text.push(']');
        Ok(())
    }
}
