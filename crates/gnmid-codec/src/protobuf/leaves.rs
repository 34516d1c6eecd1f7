//! Works out the fields for leaves, leaf-lists and keys.

use std::sync::Arc;

use gnmid_schema::{Kind, Node, Schema, Type, TypeKind};

use super::build::Builder;
use super::mapping::{Content, Field, MessageId, Namespace, Scalar};
use super::names::camel;

/// One of the types that a leaf's value can have.
#[derive(Clone, Copy)]
pub(super) struct Member<'a> {
    pub(super) of_type: &'a Arc<Type>,
    /// The leaf whose `type` statement has it: a leafref's target, rather than the leafref.
    pub(super) declared_by: &'a Node,
    pub(super) in_union: bool,
}

pub(super) fn members<'a>(schema: &'a Schema, node: &'a Node) -> Vec<Member<'a>> {
    let Some(leaf) = node.leaf() else { return Vec::new() };
    let in_union = matches!(leaf.declared.kind, TypeKind::Union(_));
    let expand = |of_type: &'a Arc<Type>| match schema.leafref_target(node.id, of_type) {
        Some(target) => members(schema, &schema[target]),
        None => vec![Member { of_type, declared_by: node, in_union }],
    };
    leaf.declared.alternatives().iter().flat_map(expand).collect()
}

/// The YANG types that share one protobuf type.
struct Alternative {
    content: Content,
    members: Vec<Arc<Type>>,
}

impl<'a> Builder<'a> {
    /// Adds the field, or a union's fields, for `node`. A key has a `key_position` as its number,
    /// and hashed numbers come from `path`.
    pub(super) fn leaf_fields(
        &mut self,
        message: MessageId,
        node: &'a Node,
        name: String,
        path: &str,
        key_position: Option<u32>,
    ) {
        let is_leaf_list = matches!(node.kind, Kind::LeafList(_));
        let alternatives = self.alternatives(message, node, key_position.is_some());
        if let [Alternative { content, members }] = alternatives.as_slice() {
            let content = match *content {
                Content::Bare(scalar) if key_position.is_none() => Content::Wrapped(scalar),
                other => other,
            };
            let number = key_position.unwrap_or_else(|| self.number(message, node, path));
            let repeated = is_leaf_list || matches!(content, Content::Bits(_));
            let field = Field::new(name, number, node.id, content);
            return self.add_field(message, Field { repeated, members: members.clone(), ..field });
        }
        let (holder, oneof) = if is_leaf_list {
            let namespace = self.key_and_union_namespace(message);
            let union = self.new_message(camel(&node.name) + "Union", namespace);
            let number = self.number(message, node, path);
            let field = Field::new(name.clone(), number, node.id, Content::Union(union));
            self.add_field(message, Field { repeated: true, ..field });
            (union, None)
        } else {
            (message, Some(name.clone()))
        };
        for Alternative { content, members } in alternatives {
            let type_name = self.type_name(content);
            let suffix = type_name.rsplit('.').next().unwrap_or_default().to_lowercase();
            let member_name =
                self.scope(Namespace::Message(holder)).claim_field(format!("{name}_{suffix}"));
            let number = self.hashed_number(holder, &format!("{path}_{suffix}"));
            let field = Field::new(member_name, number, node.id, content);
            self.add_field(holder, Field { oneof: oneof.clone(), members, ..field });
        }
    }

    /// The distinct protobuf types of a leaf, sorted by name.
    fn alternatives(
        &mut self,
        message: MessageId,
        node: &'a Node,
        is_key: bool,
    ) -> Vec<Alternative> {
        let members = members(self.schema, node);
        let is_lone_leaf = matches!(node.kind, Kind::Leaf(_)) && !is_key && members.len() == 1;
        let mut alternatives: Vec<Alternative> = Vec::new();
        for member in members {
            let content = match member.of_type.kind {
                TypeKind::Integer { signed: true, .. } => Content::Bare(Scalar::Sint),
                TypeKind::Integer { signed: false, .. } => Content::Bare(Scalar::Uint),
                TypeKind::Boolean | TypeKind::Empty => Content::Bare(Scalar::Bool),
                TypeKind::Binary { .. } => Content::Bare(Scalar::Bytes),
                TypeKind::Decimal { .. } => Content::Decimal,
                TypeKind::InstanceIdentifier { .. } => Content::Path,
                TypeKind::Enumeration(_) | TypeKind::IdentityRef { .. } => {
                    Content::Enum(self.enum_for(message, member))
                }
                TypeKind::Bits(_) if is_lone_leaf => Content::Bits(self.enum_for(message, member)),
                _ => Content::Bare(Scalar::String),
            };
            match alternatives.iter_mut().find(|known| known.content == content) {
                Some(known) => known.members.push(member.of_type.clone()),
                None => alternatives
                    .push(Alternative { content, members: vec![member.of_type.clone()] }),
            }
        }
        alternatives.sort_by(|a, b| self.type_name(a.content).cmp(self.type_name(b.content)));
        alternatives
    }

    /// A union member's type, as ygot writes it in the message that uses it.
    fn type_name(&self, content: Content) -> &str {
        match content {
            Content::Bare(scalar) => scalar.protobuf_type().1,
            Content::Decimal => "ywrapper.Decimal64Value",
            Content::Enum(id) => {
                let declared = &self.enums[id.0].declared;
                match declared.namespace {
                    Namespace::Message(_) => &declared.name,
                    Namespace::Package(_) => &declared.full_name,
                }
            }
            _ => "gnmi.Path",
        }
    }
}
