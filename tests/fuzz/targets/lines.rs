//! `set` and `delete` lines.

#![no_main]

use gnmid_codec::cli;
use gnmid_fuzz::{EMPTY, SCHEMA, check};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(lines) = cli::parse(&SCHEMA, text) else { return };
    let mut transaction = EMPTY.transaction();
    if lines.into_iter().all(|line| line.apply(&mut transaction).is_ok())
        && let Ok(tree) = transaction.finish()
    {
        check(&tree);
    }
});
