//! Paths as text, with wildcards, and instance identifiers.

#![no_main]

use gnmid_fuzz::SCHEMA;
use gnmid_schema::{Path, PathText, Selector};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = SCHEMA.parse_instance_id(text);
    let Ok(spelled) = text.parse::<PathText>() else { return };
    assert_eq!(spelled.to_string().parse().as_ref(), Ok(&spelled));
    let _ = Selector::new(&SCHEMA, &SCHEMA.whole(), &spelled.0);
    if let Ok(path) = Path::resolve(&SCHEMA, &SCHEMA.whole(), &spelled.0) {
        assert_eq!(Path::resolve(&SCHEMA, &SCHEMA.whole(), &path.spell(&SCHEMA).0), Ok(path));
    }
});
