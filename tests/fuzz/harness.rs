//! What each fuzz target does with its input. Each returns whether the input was accepted.

use std::sync::{Arc, LazyLock};

use gnmi_proto::EncodedSet;
use gnmi_proto::gnmi::TypedValue;
use gnmi_proto::gnmi::typed_value::Value;
use gnmid_codec::protobuf::LazyMapping;
use gnmid_codec::{
    Decoder, Document, EncodedUpdate, Form, JsonStyle, LeafRuns, Renderer, Spelling, cli, to_json,
};
use gnmid_schema::xpath::Expr;
use gnmid_schema::{Models, NodeId, Path, PathText, Schema, Selector};
use gnmid_store::{Data, Transaction, Tree};
use prost::Message;

static SCHEMA: LazyLock<Arc<Schema>> = LazyLock::new(|| {
    Arc::new(Models::default().text("f.yang", include_str!("f.yang")).load().unwrap())
});
static MAPPING: LazyLock<LazyMapping> = LazyLock::new(|| LazyMapping::new(SCHEMA.clone()));
static EMPTY: LazyLock<Tree> =
    LazyLock::new(|| Tree::new(SCHEMA.clone()).transaction().finish().unwrap());

/// JSON and YAML documents.
pub(crate) fn json(text: &str) -> bool {
    let documents = [Ok(Document::json(text.to_owned())), Document::yaml(text)];
    let roots = documents.map(|document| document.and_then(|document| document.decode(&SCHEMA)));
    roots
        .map(|root| root.is_ok_and(|root| write(&Path::default(), Data::Branch(root))))
        .contains(&true)
}

/// `set` and `delete` lines.
pub(crate) fn lines(text: &str) -> bool {
    let Ok(lines) = cli::parse(&SCHEMA, text) else { return false };
    let mut transaction = EMPTY.transaction();
    lines.into_iter().all(|line| line.apply(&mut transaction).is_ok()) && finish(transaction)
}

/// Paths as text, with wildcards, and instance identifiers.
pub(crate) fn path(text: &str) -> bool {
    let is_instance_id = SCHEMA.parse_instance_id(text).is_ok();
    let Ok(spelled) = text.parse::<PathText>() else { return is_instance_id };
    assert_eq!(spelled.to_string().parse().as_ref(), Ok(&spelled));
    if let Ok(path) = Path::resolve(&SCHEMA, &SCHEMA.whole(), &spelled.0) {
        assert_eq!(Path::resolve(&SCHEMA, &SCHEMA.whole(), &path.spell(&SCHEMA).0), Ok(path));
    }
    Selector::new(&SCHEMA, &SCHEMA.whole(), &spelled.0).is_ok() || is_instance_id
}

/// `proto_bytes`.
pub(crate) fn protobuf(bytes: &[u8]) -> bool {
    let path = Path::to_node(&SCHEMA, SCHEMA.child(NodeId::ROOT, "c").unwrap().id);
    let value = TypedValue { value: Some(Value::ProtoBytes(bytes.to_vec())) };
    let decoder = Decoder { schema: &SCHEMA, origin: &SCHEMA.whole(), path: &path };
    decoder.typed_value(Some(&value), &MAPPING).is_ok_and(|data| write(&path, data))
}

/// Encoded requests: the prescan for limits, and the fast way in for leaves.
pub(crate) fn request(bytes: &[u8]) -> bool {
    gnmid_server::fuzz_prescan(bytes);
    let Ok(request) = EncodedSet::decode(bytes) else { return false };
    let mut runs = LeafRuns::new(&SCHEMA, &MAPPING, SCHEMA.whole(), Path::default()).unwrap();
    for update in request.update.iter().filter_map(|update| EncodedUpdate::new(update)) {
        let _ = runs.add(update);
    }
    runs.drain().map(|(path, data)| write(&path, data)).filter(|&is_valid| is_valid).count() > 0
}

/// Recordings and gnmic's output, played through.
pub(crate) fn recording(bytes: &[u8]) -> bool {
    gnmid_replay::fuzz_recording(bytes)
}

/// XPath expressions.
pub(crate) fn xpath(text: &str) -> bool {
    Expr::parse(text).map(|expr| (expr.calls_current(), expr.is_positional())).is_some()
}

fn write(path: &Path, data: Data) -> bool {
    let mut transaction = EMPTY.transaction();
    transaction.update(path, data).is_ok() && finish(transaction)
}

/// Whatever is stored can be sent in each form, and both kinds of text read back.
fn finish(transaction: Transaction) -> bool {
    let Ok(tree) = transaction.finish() else { return false };
    let selector = Selector::new(&SCHEMA, &SCHEMA.whole(), &[]).unwrap();
    for form in [Form::Scalars, Form::Messages(MAPPING.get())] {
        Renderer { selector: &selector, spelling: &Spelling::default(), form }.get(tree.view());
    }
    let json = String::from_utf8(to_json(tree.view(), JsonStyle::Ietf)).unwrap();
    Document::json(json).decode(&SCHEMA).unwrap();
    cli::parse(&SCHEMA, &cli::print(tree.view())).unwrap();
    true
}
