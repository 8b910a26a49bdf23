//! The kinds of value that languages treat differently, and examples of each.

use std::sync::LazyLock;

use exprism_runtime::builtins::objects::WRAPPER_KEY;
use exprism_runtime::{Context, Limits, OwnedValue, ShapeRef, Types, Value, View, deeper, json};

bitflags::bitflags! {
    /// A set of kinds of value, which are finer than [`Types`]. If only one of the two languages
    /// tells integers from floats, a number has the kind that it has in that language.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub(crate) struct Kinds: u32 {
        /// A missing field, which is `null` on both languages.
        const MISSING = 1;
        /// A missing field, which fails in the source and is `null` in the target.
        const MISSING_FAILS_SOURCE = 1 << 1;
        /// A missing field, which is `null` in the source and fails in the target.
        const MISSING_FAILS_TARGET = 1 << 2;
        /// Undefined in the source, and `null` in the target.
        const UNDEFINED = 1 << 3;
        const NULL = 1 << 4;
        /// An integer up to 2^53.
        const INT = 1 << 5;
        const FRACTION = 1 << 6;
        /// A float with no fraction.
        const WHOLE_FLOAT = 1 << 7;
        /// A string that some language reads as a number.
        const NUMERIC_TEXT = 1 << 8;
        const PLAIN_TEXT = 1 << 9;
        /// A string whose code points and UTF-16 units differ in count or in order.
        const ASTRAL = 1 << 10;
        const BOOL = 1 << 11;
        const NUMBER_LIST = 1 << 12;
        const TEXT_LIST = 1 << 13;
        const BOOL_LIST = 1 << 14;
        const OBJECT_LIST = 1 << 15;
        const NESTED_LIST = 1 << 16;
        const EMPTY_LIST = 1 << 17;
        /// An array with extreme numbers or several types in it.
        const MIXED_LIST = 1 << 18;
        const OBJECT = 1 << 19;
        const EMPTY_OBJECT = 1 << 20;
        /// An object that some language takes for an array.
        const WRAPPER = 1 << 21;
        /// An integer beyond 2^53, which a double may not hold.
        const BIG_INT = 1 << 22;
        /// A float from 1e13 up, or below 1e-6. Languages print and compare these differently.
        const EXTREME_FLOAT = 1 << 23;
        /// A float whose last digit matters, as it does a rounding error away from another operand.
        const LAST_DIGIT = 1 << 24;
        const NON_FINITE = 1 << 25;
        /// Zero, with one sign in the source and the other in the target.
        const SIGNED_ZERO = 1 << 26;
        /// A container with NaN or an infinity in it.
        const HOLDS_NON_FINITE = 1 << 27;
        /// An array with `null` in it, and at most one other type.
        const NULL_LIST = 1 << 28;
    }
}

macro_rules! groups {
    ($($(#[$doc:meta])* $name:ident = $($part:ident)|+;)*) => {
        impl Kinds {
            $($(#[$doc])* pub const $name: Self = Self::empty()$(.union(Self::$part))+;)*
        }
    };
}

groups! {
    /// Missing fields whose read already differs. The operation that uses one may hide that, by
    /// failing on `null` too; otherwise it needs a guard or a warning.
    ONE_SIDE_FAILS = MISSING_FAILS_SOURCE | MISSING_FAILS_TARGET;
    ABSENT = MISSING | ONE_SIDE_FAILS | UNDEFINED;
    NULLISH = ABSENT | NULL;
    INTS = INT | BIG_INT;
    FLOATS = FRACTION | WHOLE_FLOAT | EXTREME_FLOAT | LAST_DIGIT;
    NUMBERS = INTS | FLOATS | NON_FINITE | SIGNED_ZERO;
    TEXTS = PLAIN_TEXT | NUMERIC_TEXT | ASTRAL;
    LISTS = ORDINARY_LISTS | MIXED_LIST | NULL_LIST;
    OBJECTS = OBJECT | EMPTY_OBJECT | WRAPPER;
    /// What a record can hold.
    JSON = NULL | BOOL | INTS | FLOATS | TEXTS | LISTS | OBJECTS;
    ORDINARY_NUMBERS = INT | FRACTION | WHOLE_FLOAT;
    ORDINARY_TEXTS = PLAIN_TEXT | NUMERIC_TEXT;
    ORDINARY_SCALARS = NULL | BOOL | ORDINARY_NUMBERS | ORDINARY_TEXTS;
    ORDINARY_LISTS = NUMBER_LIST | TEXT_LIST | BOOL_LIST | OBJECT_LIST | NESTED_LIST | EMPTY_LIST;
    /// What an ordinary record can hold.
    ORDINARY = ORDINARY_SCALARS | ORDINARY_LISTS | OBJECT | EMPTY_OBJECT;
    /// What a program can compute from an ordinary record.
    COMPUTABLE = ORDINARY | NULL_LIST | WRAPPER | ASTRAL;
}

/// Each family of elements, with the kind of an array of it.
const LISTS_OF: [(Kinds, Kinds); 5] = [
    (Kinds::NUMBERS, Kinds::NUMBER_LIST),
    (Kinds::TEXTS, Kinds::TEXT_LIST),
    (Kinds::BOOL, Kinds::BOOL_LIST),
    (Kinds::OBJECTS, Kinds::OBJECT_LIST),
    (Kinds::LISTS, Kinds::NESTED_LIST),
];

impl Kinds {
    /// This set if `condition` holds, else none.
    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::empty() }
    }

    /// The kinds of the values of `types`.
    pub fn of_types(types: Types) -> Self {
        let families = [
            (Types::UNDEFINED, Self::UNDEFINED),
            (Types::NULL, Self::NULLISH - Self::UNDEFINED),
            (Types::BOOL, Self::BOOL),
            (Types::INT, Self::INTS),
            (Types::FLOAT, Self::NUMBERS - Self::INTS),
            (Types::STRING, Self::TEXTS),
            (Types::ARRAY, Self::LISTS | Self::HOLDS_NON_FINITE),
            (Types::OBJECT, Self::OBJECTS),
        ];
        families.into_iter().map(|(one, kinds)| kinds.when(types.overlaps(one))).collect()
    }

    /// The kinds of the arrays that hold one family of these kinds, or nothing.
    pub fn lists(self) -> Self {
        let lists = LISTS_OF.into_iter().map(|(items, list)| list.when(self.intersects(items)));
        lists.collect::<Self>() | Self::EMPTY_LIST
    }

    /// The ordinary elements of the arrays among these kinds; any, if that does not narrow them.
    pub fn elements(self) -> Self {
        let items = LISTS_OF.into_iter().map(|(items, list)| items.when(self.contains(list)));
        let items = items.collect::<Self>() & Self::ORDINARY;
        if items.is_empty() || self.contains(Self::ORDINARY_LISTS) { Self::ORDINARY } else { items }
    }

    /// The ordinary kinds of a value that has one of these, if its uses imply `implied`. Where the
    /// data has nothing that they imply, what it does have is ordinary.
    pub fn ordinary_among(self, implied: Self) -> Self {
        let blank = Self::NULLISH | Self::EMPTY_LIST | Self::EMPTY_OBJECT;
        let both = self & implied;
        match (both - blank).is_empty() {
            true => both | (self & (Self::ORDINARY - Self::NULL)),
            false => both,
        }
    }

    /// All kinds of the same types as these, a number being one type.
    pub fn families(self) -> Self {
        let families = LISTS_OF.into_iter().map(|(items, _)| items).chain([Self::NULLISH]);
        families.map(|family| family.when(self.intersects(family))).collect()
    }

    /// The kind of `value`; none for a decimal or a range.
    pub fn of(value: Value<'_>) -> Self {
        match value.view() {
            View::Undefined => Self::UNDEFINED,
            View::Null => Self::NULL,
            View::Bool(_) => Self::BOOL,
            View::Int(number) if number.unsigned_abs() <= 1 << 53 => Self::INT,
            View::Int(_) => Self::BIG_INT,
            View::Float(number) if !number.is_finite() => Self::NON_FINITE,
            View::Float(0.0) => Self::WHOLE_FLOAT,
            View::Float(number) if !(1e-6..1e13).contains(&number.abs()) => Self::EXTREME_FLOAT,
            View::Float(number) if number.fract() == 0.0 => Self::WHOLE_FLOAT,
            View::Float(_) => Self::FRACTION,
            View::String(text) if text.chars().any(|one| one >= '\u{E000}') => Self::ASTRAL,
            View::String(text) if text.contains(|one: char| one.is_ascii_digit()) => {
                Self::NUMERIC_TEXT
            }
            View::String(_) => Self::PLAIN_TEXT,
            _ if any_part(value, &|part| part.as_number().is_some_and(|one| !one.is_finite())) => {
                Self::HOLDS_NON_FINITE
            }
            View::Array([]) => Self::EMPTY_LIST,
            View::Array(elements) => {
                let shallow = |one: &Value<'_>| Self::of_types(one.tag()).families();
                let items: Self = elements.iter().map(shallow).collect();
                let present = items - Self::NULLISH;
                match LISTS_OF.into_iter().find(|(family, _)| family.contains(present)) {
                    Some((_, list)) if present == items => list,
                    Some(_) => Self::NULL_LIST,
                    None => Self::MIXED_LIST,
                }
            }
            View::Object([]) => Self::EMPTY_OBJECT,
            View::Object(_) if value.member(WRAPPER_KEY).is_some() => Self::WRAPPER,
            View::Object(_) => Self::OBJECT,
            View::Decimal(_) | View::Range(_) => Self::empty(),
        }
    }

    /// Values of one kind, the most typical first.
    pub fn examples(self) -> &'static [OwnedValue] {
        &EXAMPLES[self.bits().trailing_zeros() as usize]
    }
}

/// Whether `value`, or anything within it, passes `test`.
pub(crate) fn any_part(value: Value<'_>, test: &impl Fn(Value<'_>) -> bool) -> bool {
    test(value)
        || match value.view() {
            View::Array(all) => deeper(|| all.iter().any(|element| any_part(*element, test))),
            View::Object(all) => deeper(|| all.iter().any(|member| any_part(member.value, test))),
            _ => false,
        }
}

/// The value that `text`, which is part of this crate's tables, writes in JSON.
pub(crate) fn from_json(text: &str) -> OwnedValue {
    let cx = Context::new(Limits::default());
    OwnedValue::new(json::read(&cx, text, ShapeRef::WHOLE).expect("the tables hold JSON"))
}

static EXAMPLES: LazyLock<Vec<Vec<OwnedValue>>> =
    LazyLock::new(|| Kinds::all().iter().map(examples_of).collect());

fn examples_of(kind: Kinds) -> Vec<OwnedValue> {
    let non_finite = [f64::INFINITY, f64::NAN, f64::NEG_INFINITY].map(Value::float);
    let listed = match kind {
        Kinds::UNDEFINED => return vec![OwnedValue::new(Value::UNDEFINED)],
        Kinds::NON_FINITE => return non_finite.map(OwnedValue::new).into(),
        Kinds::HOLDS_NON_FINITE => {
            return [&non_finite[..1], &non_finite].map(Value::array).map(OwnedValue::new).into();
        }
        Kinds::INT => "[2, 0, -7, 1, 12, 67108863, 9007199254740991]",
        Kinds::FRACTION => "[2.5, -0.25, -3.5, 0.3, 1.75]",
        Kinds::WHOLE_FLOAT => "[3.0, 0.0, -4.0]",
        Kinds::NUMERIC_TEXT => r#"["12", "0", " 7 ", "-1.5e2", "0x1F", "12px", "+4", "1"]"#,
        Kinds::PLAIN_TEXT => r#"["gold", "", "a", " Größe a ", "Infinity", "true", "null", "nan", "-Infinity"]"#,
        Kinds::ASTRAL => r#"["👍 ok", "２"]"#,
        Kinds::BOOL => "[true, false]",
        Kinds::NUMBER_LIST => "[[2.5, 0, -7], [12], [0], [1, 3, 2.0, 3], [0.1, 0.2, 0.3]]",
        Kinds::TEXT_LIST => r#"[["gold", "", "a", "gold"], ["a"], ["12"], ["", "b"]]"#,
        Kinds::BOOL_LIST => "[[true, false]]",
        Kinds::OBJECT_LIST => r#"[[{"b": 1, "a": 2}, {}, {"b": 1, "a": 2}]]"#,
        Kinds::NESTED_LIST => r#"[[[2], [], [[0], 1]], [["b", 1], ["a", 2], ["b", 3]]]"#,
        Kinds::EMPTY_LIST => "[[]]",
        Kinds::MIXED_LIST => {
            r#"[[1, "a", null, true], [[null], 0], [1, "1", true], ["👍", "２"],
                [1.7976931348623157e308, 1e308], [9007199254740993, 9007199254740992], [3.0],
                [0.30000000000000004]]"#
        }
        Kinds::NULL_LIST => r#"[[null], [12, null, 2], [null, "a"]]"#,
        Kinds::OBJECT => r#"[{"a": 1}, {"length": 0, "b": [2], "a": null, "0": {"z": 1, "y": 2}}]"#,
        Kinds::EMPTY_OBJECT => "[{}]",
        Kinds::WRAPPER => r#"[{"array": [12]}, {"array": 2}, {"array": [1], "b": 2}]"#,
        Kinds::BIG_INT => {
            "[9007199254740993, 9223372036854775807, -9223372036854775808]"
        }
        Kinds::EXTREME_FLOAT => {
            "[1.7976931348623157e308, 5e-324, -1.7976931348623157e308, 1e-7, 1e-20, 1e15, 20000000000000.5,
              9007199254740992.0]"
        }
        Kinds::LAST_DIGIT => "[0.30000000000000004, -0.0, 1103240376.87890625, 2.0000000000000004]",
        Kinds::SIGNED_ZERO => "[-0.0, 0.0]",
        _ => "[null]",
    };
    let listed = from_json(listed);
    listed.get().as_array().unwrap_or_default().iter().copied().map(OwnedValue::new).collect()
}
