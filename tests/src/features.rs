//! What each target of a translation can express, found by translating a sample of each feature.

use exprism::Dialect::{self, Computo, JmesPath, JsonLogic, OpObject, Rhai};
use exprism::{TranslateOptions, translate};

/// Each feature, with a program that has it.
pub const FEATURES: &[(&str, Dialect, &str)] = &[
    ("`+ - * /`", JmesPath, "(price + qty) * 2 - price / 4"),
    ("remainder", JmesPath, "qty % 3"),
    ("`//`, floor, ceiling", JmesPath, "price // 2 + ceil(price)"),
    ("rounding to places", JsonLogic, r#"{"round": [{"var": "price"}, 1]}"#),
    ("a square", JsonLogic, r#"{"pow": [{"var": "price"}, 2]}"#),
    ("any power", JsonLogic, r#"{"pow": [{"var": "price"}, {"var": "qty"}]}"#),
    ("`abs`, `min`, `max`", JmesPath, "max([abs(price), min([qty, 3])])"),
    (
        "`clamp`",
        OpObject,
        r#"{"op": "clamp", "value": {"op": "context", "path": "price"}, "min": 0, "max": 5}"#,
    ),
    (
        "`normalize`",
        OpObject,
        r#"{"op": "normalize", "value": {"op": "context", "path": "price"}, "min": 0, "max": 5}"#,
    ),
    ("comparisons, logic, conditionals", JmesPath, "qty > 2 && country == 'DE' ? 1 : 0"),
    ("order of strings", Rhai, r#"country < "b""#),
    ("nested fields", JmesPath, "customer.debt"),
    ("keys with dots or slashes", JmesPath, r#"customer."a.b/c""#),
    ("defaults", JsonLogic, r#"{"var": ["qty", 1]}"#),
    ("`let`", Rhai, "let net = price * qty; net + net * 0.25"),
    ("membership in a list", Rhai, r#"country in ["DE", "gold"]"#),
    ("membership in a field", JmesPath, "contains(tags, 'gold')"),
    ("joining strings", JsonLogic, r#"{"cat": [{"var": "country"}, "-", {"var": "qty"}]}"#),
    ("length of an array", Computo, r#"["count", ["$input", "/items"]]"#),
    ("map", Rhai, "items.map(|item| item.price * 2)"),
    ("filter", JmesPath, "items[?qty > 2].sku"),
    ("outer fields in a loop", JmesPath, "map(&(price * $.qty), items)"),
    ("any, all", Rhai, "items.some(|item| item.qty > 2) && scores.all(|score| score > 0)"),
    ("sum", JmesPath, "sum(map(&(price * qty), items))"),
    ("any reduction", Rhai, "scores.reduce(|product, score| product * score, 1.0)"),
    ("building an array", JmesPath, "[country, qty]"),
    ("building an object", JmesPath, "{total: price * qty}"),
    ("failing", Rhai, r#"if qty < 0 { throw "negative" } else { qty }"#),
];

/// The first two lines of a Markdown table with a column for each dialect.
pub fn heading(corner: &str) -> String {
    let names: String = Dialect::ALL.iter().map(|dialect| format!(" `{dialect}` |")).collect();
    format!("| {corner} |{names}\n| --- |{}", " --- |".repeat(Dialect::ALL.len()))
}

/// A Markdown table of the features that each dialect can be given.
pub fn table() -> String {
    let mut table = heading("feature") + "\n";
    for (name, from, program) in FEATURES {
        let cell = |to: &Dialect| match translate(program, *from, *to, &TranslateOptions::new()) {
            Ok(_) => " yes |",
            Err(_) => " no |",
        };
        table += &format!("| {name} |{}\n", Dialect::ALL.iter().map(cell).collect::<String>());
    }
    table
}
