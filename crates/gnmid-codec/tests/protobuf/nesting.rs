//! Trees that are deeper than protoc lets messages and packages nest.

use gnmid_codec::protobuf::{Annotations, Options};
use prost_reflect::{DescriptorPool, MessageDescriptor};

use crate::{generate, generate_by_default, numbers_in, schema};

/// Lists called `name` within each other, each with an enum and a leaf-list of a union.
fn nested(name: &str, depth: usize) -> String {
    let level = format!(
        "list {name} {{ key k; leaf k {{ type enumeration {{ enum a; }} }}
           leaf-list u {{ type union {{ type int8; type string; }} }}"
    );
    level.repeat(depth) + &"}".repeat(depth)
}

fn depth(message: &MessageDescriptor) -> usize {
    std::iter::successors(Some(message.clone()), MessageDescriptor::parent_message).count()
}

fn deepest(pool: &DescriptorPool) -> usize {
    pool.all_messages().map(|message| depth(&message)).max().unwrap()
}

#[test]
fn messages_nest_as_deep_as_protoc_allows_and_no_deeper() {
    let pool = generate_by_default(&[("m", &nested("l", 70))]);
    assert_eq!(deepest(&pool), 31);
    let last_nested = format!("openconfig.m{}", ".L".repeat(31));
    assert_eq!(numbers_in(&pool, &last_nested).len(), 2);

    let child = |entry: &MessageDescriptor| {
        let keyed = entry.get_field_by_name("l")?.kind();
        keyed.as_message()?.get_field_by_name("l")?.kind().as_message().cloned()
    };
    let entries = std::iter::successors(pool.get_message_by_name("openconfig.m.L"), child);
    assert_eq!(entries.count(), 70);
}

#[test]
fn a_hierarchy_of_packages_ends_where_protoc_wants() {
    for (name, levels) in [("l", 110), (&*"l".repeat(60), 45), (&*"l".repeat(260), 3)] {
        let options = Options { package_hierarchy: true, ..Options::default() };
        let schema = schema(&[("m", &nested(name, levels))]);
        let pool = generate(&schema, options, &Annotations::default());
        assert!(deepest(&pool) <= 31);
        for file in pool.files() {
            let package = file.package_name();
            assert!(package.len() <= 511 && package.split('.').count() <= 101, "{package}");
            assert!(file.name().split('/').all(|part| part.len() <= 255), "{package}");
        }
    }
}
