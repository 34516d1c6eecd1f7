//! The model that the targets share, and what they do with whatever a parser accepts.

use std::sync::{Arc, LazyLock};

use gnmid_codec::protobuf::LazyMapping;
use gnmid_codec::{Decoder, Form, JsonStyle, Renderer, Spelling, cli, to_json};
use gnmid_schema::{Models, Path, Schema, Selector};
use gnmid_store::{Data, Tree};

pub static SCHEMA: LazyLock<Arc<Schema>> = LazyLock::new(|| {
    Arc::new(Models::default().text("f.yang", include_str!("f.yang")).load().unwrap())
});
pub static MAPPING: LazyLock<LazyMapping> = LazyLock::new(|| LazyMapping::new(SCHEMA.clone()));
pub static EMPTY: LazyLock<Tree> =
    LazyLock::new(|| Tree::new(SCHEMA.clone()).transaction().finish().unwrap());

pub fn decoder<T>(path: &Path, read: impl FnOnce(Decoder<'_>) -> T) -> T {
    read(Decoder { schema: &SCHEMA, origin: &SCHEMA.whole(), path })
}

/// Writes `data`, and checks the tree if that is valid.
pub fn write(path: &Path, data: Data) {
    let mut transaction = EMPTY.transaction();
    if let Ok(tree) = transaction.update(path, data).and_then(|()| transaction.finish()) {
        check(&tree);
    }
}

/// Whatever is stored can be sent in each form, and both kinds of text read back.
pub fn check(tree: &Tree) {
    let selector = Selector::new(&SCHEMA, &SCHEMA.whole(), &[]).unwrap();
    for form in [Form::Scalars, Form::Messages(MAPPING.get())] {
        Renderer { selector: &selector, spelling: &Spelling::default(), form }.get(tree.view());
    }
    let json = String::from_utf8(to_json(tree.view(), JsonStyle::Ietf)).unwrap();
    decoder(&Path::default(), |decoder| decoder.json(&json)).unwrap();
    cli::parse(&SCHEMA, &cli::print(tree.view())).unwrap();
}
