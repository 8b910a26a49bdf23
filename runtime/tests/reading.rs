//! Reading JSON text, whole and through a shape.

use exprism_runtime::json::{Numbers, read, to_string};
use exprism_runtime::{Context, ErrorKind, Fault, Limit, Limits, Name, Shape, ShapeRef};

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
fn half_a_surrogate_pair_and_a_huge_number_spoil_no_record() {
    let text = r#"{"a": 1, "note": "cut \ud83d", "low": "\ude00\ud83d\ude00", "size": -1e400}"#;
    let mut shape = Shape::default();
    shape.add_field(Shape::ROOT, &Name::new("a"));
    assert_eq!(reprint(text, shape.root()).unwrap(), r#"{"a":1}"#);

    let cx = Context::new(Limits::default());
    let field = |name| read(&cx, text, ShapeRef::WHOLE).unwrap().member(name).unwrap();
    assert_eq!(field("note").as_str(), Some("cut \u{fffd}"));
    assert_eq!(field("low").as_str(), Some("\u{fffd}😀"));
    assert_eq!(field("size").as_number(), Some(f64::NEG_INFINITY));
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
fn damaged_text_is_judged_as_serde_json_judges_it_whatever_was_read_before() {
    let samples = [
        r#"{"a":[1,-2.5e3,true,null,{}],"a key that is long":"\n\ud83d\ude00","c":0}"#,
        r#"{"a": [{"c": -0.25, "a": 10}, {"a": "é"}], "c": 1234567.5, "b": {"c": [ ] } }"#,
    ];
    let mut shape = Shape::default();
    for name in ["c", "a key that is long"] {
        let field = shape.add_field(Shape::ROOT, &Name::new(name));
        shape.read_whole(field);
    }
    let spare = b"{}[]\",:\\ue0129-+. \n\x01t";
    let (mut random, mut warm) = (fastrand::Rng::with_seed(1), Context::new(Limits::default()));
    for turn in 0..20_000 {
        let mut bytes = samples[turn % 2].as_bytes().to_vec();
        for _ in 0..random.usize(..3) {
            let at = random.usize(..bytes.len());
            let inserted = random.bool().then(|| spare[random.usize(..spare.len())]);
            bytes.splice(at..at + random.usize(..2), inserted);
        }
        let text = String::from_utf8_lossy(&bytes);
        // serde_json checks a skipped value by the grammar alone, which allows `1e400` and half a
        // surrogate pair, as we do.
        let valid = serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok();
        for shape in [ShapeRef::WHOLE, shape.root()] {
            warm.reset();
            warm.begin_record();
            let again = read(&warm, &text, shape).map(|value| to_string(value, Numbers::Typed));
            assert_eq!(again.is_ok(), valid, "{text}");
            assert_eq!(format!("{again:?}"), format!("{:?}", reprint(&text, shape)), "{text}");
        }
    }
}

#[test]
fn nesting_is_allowed_up_to_the_limit_and_no_further() {
    for limit in [0, 1, 16, 17, 40] {
        let cx = Context::new(Limits::default().with(Limit::Depth, limit));
        for shape in [ShapeRef::WHOLE, Shape::default().root()] {
            for depth in [limit, limit + 1] {
                let text = (0..depth).fold("1".to_owned(), |inner, level| match level % 3 {
                    0 => format!("[{inner}]"),
                    _ => format!(r#"{{"a":{inner}}}"#),
                });
                assert_eq!(read(&cx, &text, shape).is_ok(), depth <= limit, "{text}");
            }
        }
    }
}
