//! The words that Rhai keeps for itself.

/// Why a word cannot be a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reserved {
    /// It is part of the grammar, or kept for later.
    Keyword,
    /// It names a function, and nothing else.
    Function,
    /// It starts a construct that is left out, described as the subject of a sentence.
    LeftOut(&'static str),
}

pub(super) fn reserved(word: &str) -> Option<Reserved> {
    Some(match word {
        "for" | "while" | "loop" | "do" => Reserved::LeftOut("a loop"),
        "fn" | "private" => Reserved::LeftOut("defining a function"),
        "switch" => Reserved::LeftOut("`switch`"),
        "try" => Reserved::LeftOut("`try`"),
        "import" | "export" => Reserved::LeftOut("a module"),
        "this" => Reserved::LeftOut("`this`"),
        "type_of" | "print" | "debug" | "eval" | "call" | "curry" | "Fn" | "is_def_var"
        | "is_def_fn" | "is_shared" => Reserved::Function,
        "true" | "false" | "let" | "const" | "if" | "else" | "in" | "return" | "throw"
        | "break" | "continue" | "until" | "catch" | "as" | "null" | "nil" | "void" | "var"
        | "new" | "default" | "case" | "match" | "is" | "use" | "with" | "module" | "package"
        | "super" | "public" | "protected" | "static" | "shared" | "go" | "goto" | "spawn"
        | "thread" | "sync" | "async" | "await" | "yield" => Reserved::Keyword,
        _ => return None,
    })
}

/// What to write in place of a word or a symbol that is out of place.
pub(super) fn advice(written: &str) -> Option<&'static str> {
    Some(match written {
        "null" | "nil" | "void" => "the absent value is written `()`",
        "var" => "a variable is declared with `let`",
        "and" | "or" | "AND" | "OR" => "these operators are written `&&` and `||`",
        "=" | "===" => "equality is written `==`",
        "!==" => "inequality is written `!=`",
        "++" | "--" => "write `x += 1` or `x -= 1` to count, and a blank between two signs",
        "<-" => "put a blank between `<` and `-`",
        "?" => "a choice is written `if c { a } else { b }`",
        "=>" | "->" => "a closure is written `|x| x + 1`",
        ":" => "a map is written `#{key: value}`",
        "for" | "while" | "loop" | "do" => "use `map`, `filter`, `reduce`, `some` or `all`",
        "switch" => "use `if` and `else if`",
        _ => return None,
    })
}

/// Whether Rhai's standard library has a function `name` beyond those that are supported.
pub(super) fn is_left_out_function(name: &str) -> bool {
    const NAMES: &str = "acos acosh append asin asinh atan atanh bits blob bytes chars chop \
        clear crop dedup drain exit extract fill_with find_map for_each get_bit get_bits hypot \
        index_of insert is_empty is_finite is_infinite is_zero make_lower make_upper mixin order \
        order_by pad parse_json pop push range reduce_rev remove replace retain reverse \
        round_down round_half_down round_half_up round_up set set_bit set_bits shift sinh cosh \
        tanh sleep sort sort_by sort_desc splice split split_rev take timestamp to_binary \
        to_blob to_chars to_debug to_degrees to_hex to_json to_octal to_radians to_string trim \
        truncate zip";
    reserved(name) == Some(Reserved::Function)
        || NAMES.contains(name) && NAMES.split(' ').any(|known| known == name)
}
