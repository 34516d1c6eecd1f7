//! JSON and YAML documents.

#![no_main]

use gnmid_codec::Document;
use gnmid_fuzz::{SCHEMA, write};
use gnmid_schema::Path;
use gnmid_store::Data;

libfuzzer_sys::fuzz_target!(|text: &str| {
    for document in [Ok(Document::json(text.to_owned())), Document::yaml(text)] {
        if let Ok(root) = document.and_then(|document| document.decode(&SCHEMA)) {
            write(&Path::default(), Data::Branch(root));
        }
    }
});
