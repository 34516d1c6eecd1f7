//! Random trees over every YANG type come back unchanged from each encoding.

use std::sync::Arc;

use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::{Notification, TypedValue};
use gnmid_codec::protobuf::{Annotations, LazyMapping, Options};
use gnmid_codec::{Decoder, Form, JsonStyle, Renderer, Spelling, to_json};
use gnmid_schema::{Input, Key, Kind, Node, NodeId, Path, Schema, Selector, Type, TypeKind, Value};
use gnmid_store::{Branch, Data, Entries, StateSource, Tree};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use proptest::{collection, option, sample};
use prost::Message;
use prost_reflect::DynamicMessage;

use crate::{generate, schema};

/// Each is the type of a leaf, of a leaf-list and of a key.
const TYPES: [&str; 22] = [
    "int8;",
    "int16;",
    "int32;",
    "int64;",
    "uint8;",
    "uint16;",
    "uint32;",
    "uint64;",
    "decimal64 { fraction-digits 1; }",
    "decimal64 { fraction-digits 18; }",
    "string;",
    "binary;",
    "boolean;",
    "empty;",
    "shade;",
    "enumeration { enum low { value -5; } enum nil { value -1; } enum top { value 2147483647; } }",
    "identityref { base animal; }",
    "bits { bit a; bit b; bit far { position 900; } }",
    "instance-identifier { require-instance false; }",
    "leafref { path /top/target; require-instance false; }",
    "union { type int8; type uint32; type shade; type boolean; type identityref { base animal; } type string; }",
    "union { type enumeration { enum one; } type decimal64 { fraction-digits 3; } type instance-identifier; type bits { bit x; bit y; } }",
];

fn every_type() -> Arc<Schema> {
    let nodes = TYPES.iter().enumerate().map(|(n, of_type)| {
        format!(
            "leaf leaf-{n} {{ type {of_type} }} leaf-list many-{n} {{ type {of_type} }}
             list list-{n} {{ key 'z a'; leaf z {{ type {of_type} }} leaf a {{ type uint8; }} leaf v {{ type string; }} }}"
        )
    });
    let body = format!(
        "identity animal; identity cat {{ base animal; }}
         typedef shade {{ type enumeration {{ enum dark; enum pale; }} default pale; }}
         container top {{
           config false;
           leaf target {{ type union {{ type int16; type shade; }} }}
           list log {{ leaf line {{ type string; }} }}
           container lamp {{ presence on; leaf level {{ type uint8; }} }}
           choice way {{ case only {{ container inner {{ anydata free; }} }} }}
           {} }}",
        nodes.collect::<String>()
    );
    let vendor = "import m { prefix m; } identity dog { base m:animal; }
        augment /m:top { leaf target { type string; } container wing { leaf open { type boolean; } } }";
    schema(&[("m", &body), ("vendor", vendor)])
}

/// Spellings of a type's values, with its extremes and zero among the likely ones.
fn texts(of_type: &Type) -> BoxedStrategy<String> {
    let among = |texts: &[&str]| {
        sample::select(texts.iter().map(|&text| text.to_owned()).collect::<Vec<_>>())
    };
    let numbers = |signed, bits| {
        let limits = gnmid_schema::integer_limits(signed, bits);
        prop_oneof![Just(0), Just(*limits.start()), Just(*limits.end()), limits]
    };
    match &of_type.kind {
        &TypeKind::Integer { signed, bits, .. } => {
            numbers(signed, bits).prop_map(|n| n.to_string()).boxed()
        }
        &TypeKind::Decimal { fraction_digits, .. } => numbers(true, 64)
            .prop_map(move |digits| Value::Decimal(digits as i64, fraction_digits).to_string())
            .boxed(),
        TypeKind::String { .. } => "[ -~\té😀]{0,4}".boxed(),
        TypeKind::Binary { .. } => collection::vec(any::<u8>(), 0..4)
            .prop_map(|bytes| Value::Binary(bytes.into()).to_string())
            .boxed(),
        TypeKind::Boolean => among(&["true", "false"]).boxed(),
        TypeKind::Empty => among(&[""]).boxed(),
        TypeKind::Enumeration(all) => {
            among(&all.iter().map(|one| &*one.name).collect::<Vec<_>>()).boxed()
        }
        TypeKind::IdentityRef { .. } => among(&["m:cat", "vendor:dog"]).boxed(),
        TypeKind::Bits(all) => {
            let names: Vec<_> = all.iter().map(|one| one.name.to_string()).collect();
            sample::subsequence(names, 0..=all.len()).prop_map(|set| set.join(" ")).boxed()
        }
        TypeKind::InstanceIdentifier { .. } => among(&[
            "/m:top/vendor:wing",
            "/m:top/list-10[z=\"it's]\"][a='0']/v",
            "/m:top/many-0[.='-1']",
        ])
        .boxed(),
        TypeKind::LeafRef { .. } | TypeKind::Union(_) => panic!("members are flattened"),
    }
}

fn values(schema: &Arc<Schema>, node: &Node) -> BoxedStrategy<Value> {
    let members = node.leaf().unwrap().members.iter().map(|member| texts(member));
    let (schema, id) = (schema.clone(), node.id);
    proptest::strategy::Union::new(members)
        .prop_map(move |text| schema.value(&schema[id], Input::Text(&text)).unwrap())
        .boxed()
}

fn branches(schema: &Arc<Schema>, parent: &Node) -> BoxedStrategy<Branch> {
    let children = schema.children(parent.id).iter().filter(|child| !child.is_key());
    let children = children.map(|child| (Just(child.id), option::of(data(schema, child))));
    let build = |children: Vec<(NodeId, Option<Data>)>| {
        let mut branch = Branch::default();
        for (id, data) in children {
            data.and_then(|data| branch.insert(id, data));
        }
        branch
    };
    children.collect::<Vec<_>>().prop_map(build).boxed()
}

fn data(schema: &Arc<Schema>, node: &Node) -> BoxedStrategy<Data> {
    match node.kind {
        Kind::Leaf(_) => values(schema, node).prop_map(Data::Value).boxed(),
        Kind::LeafList(_) => collection::vec(values(schema, node), 1..4)
            .prop_map(|members| Data::Value(Value::List(members.into())))
            .boxed(),
        Kind::AnyData => {
            sample::select(&[r#"{"a":[1,null]}"#, r#"{"@type":"x/y.Z","value":"AAE="}"#])
                .prop_map(|json| Data::Value(Value::Any(json.into())))
                .boxed()
        }
        Kind::Container { .. } => branches(schema, node).prop_map(Data::Branch).boxed(),
        Kind::List(_) => {
            let keys: Vec<_> =
                node.keys().iter().map(|&key| values(schema, &schema[key])).collect();
            let build = |rows: Vec<(Vec<Value>, Branch)>| {
                let mut entries = Entries::default();
                for (position, (key, entry)) in rows.into_iter().enumerate() {
                    entries.push(
                        if key.is_empty() { Key::position(position) } else { Key::new(key) },
                        entry,
                    );
                }
                Data::List(entries)
            };
            collection::vec((keys, branches(schema, node)), 1..3).prop_map(build).boxed()
        }
    }
}

#[test]
fn random_trees_survive_every_encoding() {
    let schema = every_type();
    let top = schema.descendant(NodeId::ROOT, "top").unwrap();
    let (path, mapping) = (Path::to_node(&schema, top.id), LazyMapping::new(schema.clone()));
    let pool = generate(&schema, Options::default(), &Annotations::default());
    let message = pool.get_message_by_name("openconfig_augmented.m.Top").unwrap();

    let tree_of = |data| {
        let mut tree = Tree::new(schema.clone());
        tree.update_state(&path, data, StateSource::Client).unwrap();
        tree
    };
    let read = |value: &TypedValue| {
        let decoder = Decoder { schema: &schema, origin: &schema.whole(), path: &path };
        tree_of(decoder.typed_value(Some(value), &mapping).unwrap())
    };
    let write = |tree: &Tree, form| {
        let renderer =
            Renderer { selector: &Selector::of_path(&path), spelling: &Spelling::default(), form };
        Notification::decode(renderer.get(tree.view()).unwrap())
            .unwrap()
            .update
            .remove(0)
            .val
            .unwrap()
    };

    let config = Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&data(&schema, top), |data| {
        let tree = tree_of(data);
        let forms = [
            Form::Messages(mapping.get()),
            Form::Json(JsonStyle::Plain),
            Form::Json(JsonStyle::Ietf),
        ];
        for value in forms.map(|form| write(&tree, form)) {
            let back = read(&value);
            let json = |view| String::from_utf8(to_json(view, JsonStyle::Ietf)).unwrap();
            let (lost, gained) = (tree.changes_since(&back), back.changes_since(&tree));
            prop_assert!(back.root() == tree.root(), "{} became {}", json(lost), json(gained));
            if let Some(Typed::ProtoBytes(bytes)) = value.value {
                let parsed = DynamicMessage::decode(message.clone(), bytes.as_slice()).unwrap();
                prop_assert_eq!(parsed.unknown_fields().count(), 0);
            }
        }
        Ok(())
    });
    outcome.unwrap_or_else(|error| panic!("{error}"));
}
