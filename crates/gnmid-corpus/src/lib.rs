//! Marks the tests that need the corpus, which `tests/support/corpus.rs` finds.

#[path = "../../../tests/support/corpus.rs"]
mod corpus;

use proc_macro::TokenStream;

/// Makes a `#[test]` count as ignored while the corpus is absent, unless `CI` is `true`.
#[proc_macro_attribute]
#[expect(clippy::expect_used, reason = "the text is constant, and a panic here is a compile error")]
pub fn needs_corpus(_arguments: TokenStream, test: TokenStream) -> TokenStream {
    if !corpus::is_skipped() {
        return test;
    }
    let ignore = r#"#[ignore = "needs the corpus; run `make corpus` or set GNMID_CORPUS"]"#;
    let mut tokens: TokenStream = ignore.parse().expect("an attribute");
    tokens.extend(test);
    tokens
}
