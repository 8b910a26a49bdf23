//! The vocabulary in which translations are composed.

macro_rules! words {
    ($($variant:ident $name:literal,)*) => {
        /// An operation that a target may have, such as `+` or `filter`.
        ///
        /// A word has no exact meaning of its own. Each target spells it with its nearest
        /// operation, and the [checks](crate::check) find out what that does.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Word {
            $($variant,)*
        }

        impl Word {
            /// The word that recipes write as `name`.
            pub fn from_name(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

words! {
    // Arithmetic.
    Add "+", Sub "-", Mul "*", Div "/", Rem "%", FloorDiv "//", Pow "pow", Sqrt "sqrt",
    Neg "neg", Abs "abs", Sign "sign", Min "min", Max "max", AtMost "at-most", AtLeast "at-least",
    Floor "floor", Ceil "ceil", Trunc "trunc", Round "round",

    // Conversions. The `only-` words give their operand, and fail on any other kind of value.
    ToFloat "float", ToInt "int", ToNumber "number", ParseNumber "parse", ToText "text",
    ToList "to-list", ToBool "bool", FiniteOrZero "finite-or-zero",
    OnlyNumber "only-number", OnlyFinite "only-finite", OnlyNotNan "only-not-nan",

    // Comparisons and tests of type.
    Eq "==", Ne "!=", LooseEq "loose==", LooseNe "loose!=", Lt "<", Le "<=", Gt ">", Ge ">=",
    IsNumber "number?", IsFloat "float?", IsFinite "finite?", IsNan "nan?",
    IsText "text?", IsBoolean "boolean?",
    IsArray "array?", IsObject "object?", TypeName "type-name",

    // Control. `not` takes a boolean and `falsy` any value. `after` runs both operands and gives
    // the second. `output` keeps its operand from what the language does to a program's result.
    And "and", Or "or", Not "not", Falsy "falsy", If "if", Coalesce "??", After "after",
    Fail "fail", Output "output",

    // Arrays. `append` joins two arrays; `splice` also takes a scalar for an array of one.
    // `get` is an `at` that gives `null` past the end.
    In "in", NotIn "not-in", Length "length", Count "count", First "first", Rest "rest", At "at", Get "get",
    Slice "slice", Append "append", Splice "splice", Flatten "flatten", Reverse "reverse",
    Sort "sort", Unique "unique", Zip "zip", Sum "sum", Average "average", Greatest "greatest",
    Least "least", AnyTrue "any-true",

    // Objects.
    Member "member", Keys "keys", Values "values", Pairs "pairs", FromPairs "from-pairs",
    Merge "merge", Pick "pick", Omit "omit",

    // Strings and dates.
    Join "join", Substr "substr", SubstrFrom "substr-from", TextBytes "text-bytes",
    StartsWith "starts-with", EndsWith "ends-with", Lower "lower", Upper "upper", Trim "trim",
    Split "split", Replace "replace", Year "year", Month "month", Day "day",

    // Loops. The second operand is the body. `project` is a map that drops nulls.
    Map "map", Project "project", Filter "filter", Find "find", Any "some", All "all",
    NoneOf "none", Reduce "reduce",
}

impl Word {
    pub const fn is_loop(self) -> bool {
        self.stops_early()
            || matches!(self, Self::Map | Self::Project | Self::Filter | Self::Reduce)
    }

    /// Whether it is a loop that stops at the first element that decides its result.
    pub const fn stops_early(self) -> bool {
        matches!(self, Self::Find | Self::Any | Self::All | Self::NoneOf)
    }

    /// Whether it may skip each operand after the first.
    pub const fn may_skip_operands(self) -> bool {
        self.is_loop() || matches!(self, Self::If | Self::And | Self::Or | Self::Coalesce)
    }
}
