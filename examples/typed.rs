//! A rule as a Rust function, with a function of the host in it: `cargo run --example typed`.

use exprism::{Compiler, Dialect, Error, ErrorKind};

const RULE: &str = "let net = price * qty - (coupon ?? 0.0); net * (1.0 + vat(country))";

fn main() -> Result<(), Error> {
    let compiler = Compiler::new(Dialect::Rhai).function("vat", |args| {
        match args.first().and_then(|country| country.as_str()) {
            Some("DE") => Ok(0.19),
            Some("FR") => Ok(0.2),
            _ => Err(Error::new(ErrorKind::InvalidValue, "there is no rate for this country")),
        }
    });
    let gross = compiler
        .compile(RULE)?
        .typed::<(f64, i64, Option<f64>, &str), f64>(["price", "qty", "coupon", "country"])?;

    println!("{:.2}", gross.call((9.5, 4, Some(5.0), "DE"))?);
    if let Err(error) = gross.call((9.5, 4, None, "XX")) {
        print!("{}", error.render("gross.rhai"));
    }
    Ok(())
}
