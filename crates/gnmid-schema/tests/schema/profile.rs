//! The built-in profile is a subset of the OpenConfig release, and nothing else.

use std::sync::Arc;

use gnmid_schema::{Bounds, Kind, Models, Node, NodeId, Schema, Type, TypeKind};

use crate::corpus::corpus;

#[gnmid_corpus::needs_corpus]
#[test]
fn each_profile_node_is_the_same_upstream() {
    let release = corpus("openconfig");
    let upstream = Models::default().folder(release).load().unwrap();
    let profile = Models::default()
        .folder(concat!(env!("CARGO_MANIFEST_DIR"), "/../../yang/openconfig"))
        .load()
        .unwrap();
    assert!(profile.nodes().len() > 300);

    for module in profile.modules() {
        let theirs = upstream.module(&module.name).unwrap();
        assert_eq!(
            (&module.namespace, &module.prefix, module.version()),
            (&theirs.namespace, &theirs.prefix, theirs.version())
        );
    }
    for node in &profile.nodes()[1..] {
        let mut names: Vec<_> =
            profile.ancestry(node.id).map(|node| profile.qualified_name(node)).collect();
        names.reverse();
        let path = names.join("/");
        let theirs = upstream
            .descendant(NodeId::ROOT, &path)
            .unwrap_or_else(|| panic!("{path} is not upstream"));
        assert_eq!(describe(&profile, node), describe(&upstream, theirs), "{path}");
        let members =
            |node: &Node| node.leaf().map(|leaf| leaf.members.clone()).unwrap_or_default();
        for (ours, theirs) in std::iter::zip(members(node), members(theirs)) {
            let (ours, theirs) = (identities(&ours), identities(&theirs));
            assert!(ours.iter().all(|identity| theirs.contains(identity)), "{path}: {ours:?}");
        }
    }
}

fn describe(schema: &Schema, node: &Node) -> String {
    let kind = match &node.kind {
        Kind::List(list) => {
            let keys: Vec<_> = list.keys.iter().map(|&key| &schema[key].name).collect();
            format!("list {keys:?} {}", list.user_ordered)
        }
        Kind::Leaf(leaf) | Kind::LeafList(leaf) => {
            let members: Vec<_> = leaf.members.iter().map(describe_type).collect();
            let (many, target) = (
                matches!(node.kind, Kind::LeafList(_)),
                leaf.target.map(|node| schema.schema_path(node)),
            );
            format!(
                "{many} {:?} {members:?} {target:?} {:?}",
                leaf.declared.typedefs,
                leaf.default.as_ref().map(ToString::to_string)
            )
        }
        other => format!("{other:?}"),
    };
    let cases: Vec<_> = schema
        .cases(node.id)
        .map(|case| (&schema[schema[case].choice].name, &schema[case].name))
        .collect();
    format!(
        "{kind} config={} {cases:?} atomic={} conditions={}",
        node.config,
        node.atomic,
        node.constraints.when.len()
    )
}

fn describe_type(member: &Arc<Type>) -> String {
    let bounds = |bounds: &Option<Bounds>| bounds.as_ref().map(|bounds| bounds.text(0));
    let restrictions = match &member.kind {
        TypeKind::String { length, patterns } => {
            format!(
                "{:?} {:?}",
                bounds(length),
                patterns.iter().map(|pattern| &pattern.expression).collect::<Vec<_>>()
            )
        }
        TypeKind::IdentityRef { bases, .. } => format!("{bases:?}"),
        other => format!("{other:?}"),
    };
    format!("{:?} {} {restrictions}", member.typedefs, member.builtin_name())
}

fn identities(member: &Type) -> Vec<String> {
    let TypeKind::IdentityRef { identities, .. } = &member.kind else { return Vec::new() };
    identities.iter().map(|identity| format!("{}:{}", identity.module, identity.name)).collect()
}
