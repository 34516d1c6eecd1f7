//! The metadata annotations that modules define (RFC 7952).

use super::file::Located;
use super::nodes::NodeBuilder;
use super::types::{any_string, union_of};
use crate::{Constraints, Dependencies, Kind, Leaf, Node, NodeId, TypeKind};

const METADATA_MODULE: &str = "ietf-yang-metadata";

impl<'a> NodeBuilder<'a, '_> {
    /// Each as a leaf that has no place in the tree.
    pub(super) fn annotations(&mut self) -> Vec<Node> {
        let modules = self.outline.modules;
        let mut annotations = Vec::new();
        for top in modules.ids().flat_map(|module| modules.tops(module)) {
            // Only one revision of a module is served.
            if top.file.served("") != Some(top.file.module) {
                continue;
            }
            for statement in top.children() {
                let is_annotation = modules.extension(statement).is_some_and(|used| {
                    used.module == METADATA_MODULE && used.name == "annotation"
                });
                if is_annotation && modules.unmet_feature(statement).is_none() {
                    annotations.push(self.annotation(statement));
                }
            }
        }
        annotations
    }

    fn annotation(&mut self, statement: Located<'a>) -> Node {
        let written = statement.first("type").map_or_else(any_string, |it| self.types.convert(it));
        for finding in self.types.take_findings() {
            // The data nodes do not depend on it, so it stops no load.
            self.outline.modules.findings.add(finding.into_warning());
        }
        let mut members = written.alternatives().to_vec();
        for member in &mut members {
            // There is no node from which to follow its path.
            if let TypeKind::LeafRef { .. } = member.kind {
                *member = any_string();
            }
        }
        let leaf = Leaf {
            declared: union_of(members.clone()),
            members,
            target: None,
            default: None,
            ignored_default: None,
            is_key: false,
            user_ordered: false,
            references: Vec::new(),
        };
        Node {
            id: NodeId::ROOT,
            name: statement.argument.clone(),
            module: statement.file.module,
            parent: None,
            kind: Kind::Leaf(leaf),
            config: true,
            has_state: false,
            needs_prefix: true,
            case: None,
            constraints: Constraints::default(),
            dependencies: Dependencies::default(),
            atomic: false,
            has_atomic: false,
            has_user_ordered: false,
            twin: None,
            extensions: Vec::new(),
            children: 0..0,
        }
    }
}
