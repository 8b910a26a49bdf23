//! One validating pass over JSON text that builds only what a [`Shape`](crate::Shape) reads.

use super::scan::{self, Problem, RawString, Scanner, unescape};
use crate::{
    ArrayBuilder, Context, Diagnostic, ErrorKind, Fault, Key, Limit, ObjectBuilder, Outcome,
    ShapeRef, TextBuilder, Value,
};

/// Reads `text`, which must be exactly one JSON value. Strings borrow from it where they can.
pub fn read<'a>(cx: &'a Context, text: &'a str, shape: ShapeRef<'a>) -> Outcome<'a> {
    Diagnostic::check_limit(cx.limits(), Limit::RecordBytes, text.len())?;
    let mut reader = Reader { cx, scanner: Scanner::new(text) };
    let value = reader.value(shape, 0).and_then(|value| reader.end().map(|()| value));
    value.map_err(|mut fault| {
        fault.position = Some(reader.scanner.position());
        fault
    })
}

/// As [`read`], for bytes that must also be UTF-8.
pub fn read_bytes<'a>(cx: &'a Context, bytes: &'a [u8], shape: ShapeRef<'a>) -> Outcome<'a> {
    match simdutf8::basic::from_utf8(bytes) {
        Ok(text) => read(cx, text, shape),
        Err(_) => {
            let valid = bytes.utf8_chunks().next().map_or(0, |chunk| chunk.valid().len());
            let mut fault = malformed(&"the text is not UTF-8");
            fault.position = Some(scan::position(bytes, valid));
            Err(fault)
        }
    }
}

#[cold]
fn malformed(problem: Problem) -> Fault {
    Diagnostic::new(ErrorKind::Input, format!("invalid JSON: {problem}"))
}

struct Reader<'a> {
    cx: &'a Context,
    scanner: Scanner<'a>,
}

impl<'a> Reader<'a> {
    fn end(&mut self) -> Result<(), Fault> {
        self.scanner.peek_token();
        if self.scanner.at_end() { Ok(()) } else { Err(malformed(&"text after the value")) }
    }

    #[inline(always)]
    fn value(&mut self, shape: ShapeRef<'a>, depth: usize) -> Outcome<'a> {
        let scanner = &mut self.scanner;
        match scanner.peek_token() {
            b'"' => {
                scanner.at += 1;
                let raw = scanner.string().map_err(malformed)?;
                return self.text(raw).map(Value::string);
            }
            b'{' | b'[' => return self.container(shape, depth),
            b't' => scanner.word("true").map(|()| Value::bool(true)),
            b'f' => scanner.word("false").map(|()| Value::bool(false)),
            b'n' => scanner.word("null").map(|()| Value::NULL),
            _ => scanner.number(),
        }
        .map_err(malformed)
    }

    fn container(&mut self, shape: ShapeRef<'a>, depth: usize) -> Outcome<'a> {
        self.cx.nested(depth, |depth| match self.scanner.peek_token() {
            b'{' if shape.projects_objects() => self.projected_object(shape, depth),
            b'{' => self.whole_object(depth),
            _ => self.array(shape.of_elements(), depth),
        })
    }

    fn projected_object(&mut self, shape: ShapeRef<'a>, depth: usize) -> Outcome<'a> {
        let members = shape.blank_members(self.cx)?;
        self.each_member(|reader, key| {
            match shape.field(reader.text(key)?) {
                Some((position, field)) => members[position].value = reader.value(field, depth)?,
                None => reader.skip(depth)?,
            }
            Ok(())
        })?;
        Ok(Value::object(members))
    }

    fn whole_object(&mut self, depth: usize) -> Outcome<'a> {
        let mut object = ObjectBuilder::with_capacity(self.cx, 0)?;
        self.each_member(|reader, key| {
            let key = Key::new(reader.text(key)?);
            object.insert(key, reader.value(ShapeRef::WHOLE, depth)?).map(drop)
        })?;
        Ok(object.finish())
    }

    fn array(&mut self, shape: Option<ShapeRef<'a>>, depth: usize) -> Outcome<'a> {
        let mut array = ArrayBuilder::new(self.cx);
        match shape {
            Some(shape) => self.each_element(|reader| array.push(reader.value(shape, depth)?))?,
            None => self.each_element(|reader| reader.skip(depth))?,
        }
        Ok(array.finish())
    }

    #[inline(always)]
    fn skip(&mut self, depth: usize) -> Result<(), Fault> {
        let scanner = &mut self.scanner;
        match scanner.peek_token() {
            b'"' => {
                scanner.at += 1;
                scanner.string().map(drop)
            }
            b'{' | b'[' => return self.skip_container(depth),
            b't' => scanner.word("true"),
            b'f' => scanner.word("false"),
            b'n' => scanner.word("null"),
            _ => scanner.skip_number(),
        }
        .map_err(malformed)
    }

    fn skip_container(&mut self, depth: usize) -> Result<(), Fault> {
        self.cx.nested(depth, |depth| match self.scanner.peek_token() {
            b'{' => self.each_member(|reader, _| reader.skip(depth)),
            _ => self.each_element(|reader| reader.skip(depth)),
        })
    }

    /// Passes an object, from its opening brace; `value` must pass each member's value.
    #[inline(always)]
    fn each_member(
        &mut self,
        mut value: impl FnMut(&mut Self, RawString<'a>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.each_item(b'}', &"expected `,` or `}`", |reader| {
            if !reader.scanner.eat(b'"') {
                return Err(malformed(&"expected a key in double quotes"));
            }
            let key = reader.scanner.string().map_err(malformed)?;
            if !reader.scanner.eat(b':') {
                return Err(malformed(&"expected `:`"));
            }
            value(reader, key)
        })
    }

    /// Passes an array, from its opening bracket; `element` must pass each element.
    #[inline(always)]
    fn each_element(
        &mut self,
        element: impl FnMut(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.each_item(b']', &"expected `,` or `]`", element)
    }

    #[inline(always)]
    fn each_item(
        &mut self,
        close: u8,
        unclosed: Problem,
        mut item: impl FnMut(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.scanner.at += 1;
        if self.scanner.eat(close) {
            return Ok(());
        }
        loop {
            item(self)?;
            if !self.scanner.eat(b',') {
                return if self.scanner.eat(close) { Ok(()) } else { Err(malformed(unclosed)) };
            }
        }
    }

    #[inline(always)]
    fn text(&self, raw: RawString<'a>) -> Result<&'a str, Fault> {
        if raw.has_escapes { unescaped(self.cx, raw.text) } else { Ok(raw.text) }
    }
}

fn unescaped<'a>(cx: &'a Context, mut rest: &str) -> Result<&'a str, Fault> {
    let mut text = TextBuilder::with_capacity(cx, rest.len())?;
    while let Some(backslash) = rest.find('\\')
        && let Some((character, length)) = unescape(&rest.as_bytes()[backslash..])
    {
        text.push(&rest[..backslash])?;
        text.push_char(character)?;
        rest = &rest[backslash + length..];
    }
    text.push(rest)?;
    text.into_str()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::json::{Numbers, to_string};
    use crate::{Limits, Name, Shape};

    fn reprint(text: &str, shape: ShapeRef<'_>) -> Result<String, Fault> {
        let cx = Context::new(Limits::default());
        read(&cx, text, shape).map(|value| to_string(value, Numbers::Typed))
    }

    #[test]
    fn only_what_the_shape_reads_is_built() {
        let mut shape = Shape::default();
        let items = shape.add_field(Shape::ROOT, &Name::new("items"));
        let item = shape.add_elements(items);
        shape.add_field(item, &Name::new("qty"));
        let text = r#"{"id": 1, "items": [{"sku": "a", "q\u0074y": 2, "qty": 3}, {}, 4]}"#;
        assert_eq!(reprint(text, shape.root()).unwrap(), r#"{"items":[{"qty":3},{},4]}"#);
    }

    #[test]
    fn numbers_keep_their_kind_and_value() {
        let text = "[3,3.0,-0,0.1,9223372036854775807,9223372036854775808,1e2,0.30000000000000004]";
        let expected =
            "[3,3.0,-0.0,0.1,9223372036854775807,9.223372036854776e+18,100.0,0.30000000000000004]";
        assert_eq!(reprint(text, ShapeRef::WHOLE).unwrap(), expected);
    }

    #[test]
    fn an_error_has_its_line_and_column_whether_the_part_is_read_or_skipped() {
        for shape in [ShapeRef::WHOLE, Shape::default().root()] {
            let fault = reprint("{\"a\": 1,\n \"é\": [1, 02]}", shape).unwrap_err();
            assert_eq!((fault.kind, fault.position), (ErrorKind::Input, Some((2, 11))));
            let fault = reprint(&"[".repeat(100_000), shape).unwrap_err();
            assert_eq!(fault.kind, ErrorKind::Limit);
        }
    }

    #[test]
    fn damaged_text_is_judged_as_serde_json_judges_it() {
        let sample =
            r#"{"a":[1,-2.5e3,true,null,{}],"long enough to fill a chunk":"\n\ud83d\ude00","c":0}"#;
        let spare = b"{}[]\",:\\ue0129-+. \n\x01t";
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut bytes = sample.as_bytes().to_vec();
            for _ in 0..random.usize(1..3) {
                let at = random.usize(..bytes.len());
                let inserted = random.bool().then(|| spare[random.usize(..spare.len())]);
                bytes.splice(at..at + random.usize(..2), inserted);
            }
            let text = String::from_utf8(bytes).unwrap();
            let valid = serde_json::from_str::<serde_json::Value>(&text).is_ok();
            assert_eq!(reprint(&text, ShapeRef::WHOLE).is_ok(), valid, "{text}");
            assert_eq!(reprint(&text, Shape::default().root()).is_ok(), valid, "{text}");
        }
    }
}
