//! XPath expressions.

#![no_main]

use gnmid_schema::xpath::Expr;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(expr) = Expr::parse(text) {
        let _ = (expr.equalities(), expr.is_positional());
    }
});
