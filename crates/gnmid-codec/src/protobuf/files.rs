//! The mapping sorted into files, with every reference and option resolved. Descriptors and
//! `.proto` text are two spellings of this.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use gnmid_schema::{Kind, NodeId};
use prost_types::field_descriptor_proto::Type;

use super::Annotations;
use super::mapping::{
    self, Content, Declaration, EnumValue, Mapping, MessageId, Namespace, Scalar, Variants,
};
use super::restrictions::{Restriction, restrictions};

pub(super) const YWRAPPER: &str = "github.com/openconfig/ygot/proto/ywrapper/ywrapper.proto";
pub(super) const YEXT: &str = "github.com/openconfig/ygot/proto/yext/yext.proto";
const RESTRICTIONS: &str = "gnmid/restrictions.proto";
const GNMI: &str = "github.com/openconfig/gnmi/proto/gnmi/gnmi.proto";
const ANY: &str = "google/protobuf/any.proto";

/// One package.
pub(super) struct File<'a> {
    pub(super) name: String,
    pub(super) package: String,
    pub(super) imports: BTreeSet<String>,
    pub(super) go_package: Option<String>,
    pub(super) types: Types<'a>,
}

/// What is declared directly in a package or message.
#[derive(Default)]
pub(super) struct Types<'a> {
    pub(super) messages: Vec<Message<'a>>,
    pub(super) enums: Vec<Enum<'a>>,
}

pub(super) struct Message<'a> {
    pub(super) name: &'a str,
    pub(super) types: Types<'a>,
    /// The members of a oneof are consecutive.
    pub(super) fields: Vec<Field<'a>>,
}

pub(super) struct Field<'a> {
    pub(super) mapped: &'a mapping::Field,
    pub(super) kind: Type,
    /// A scalar's keyword, or else the full name after a dot.
    pub(super) type_name: String,
    pub(super) options: Vec<ProtoOption>,
}

/// An option of a field or of an enum's value.
pub(super) enum ProtoOption {
    SchemaPath(String),
    LeafList,
    LeafListUnion,
    Restriction(Restriction),
    YangName(String),
}

pub(super) struct Enum<'a> {
    pub(super) name: &'a str,
    /// Zero comes first.
    pub(super) values: Vec<(&'a EnumValue, Vec<ProtoOption>)>,
}

/// The members of one package or message, in either variant.
#[derive(Default)]
struct Members<'a> {
    messages: Vec<MessageId>,
    enums: Vec<&'a mapping::Enum>,
}

impl Mapping {
    /// The files, one at a time since they are large.
    pub(super) fn files<'a>(
        &'a self,
        annotations: &'a Annotations,
    ) -> impl Iterator<Item = File<'a>> {
        let mut members = HashMap::<_, Members<'_>>::new();
        for (id, message) in (0..).map(MessageId).zip(&self.messages) {
            if self.options.generates(id) {
                members.entry(&message.declared.namespace).or_default().messages.push(id);
            }
        }
        for enumeration in &self.enums {
            members.entry(&enumeration.declared.namespace).or_default().enums.push(enumeration);
        }
        let packages: BTreeSet<_> = self.declarations().map(|declared| &declared.package).collect();
        packages.into_iter().flat_map(move |package| {
            let files = [false, true].map(|is_augmented| {
                let imports = BTreeSet::new();
                FileBuilder { mapping: self, annotations, members: &members, is_augmented, imports }
                    .file(package)
            });
            files.into_iter().filter(|file| file.types.messages.len() + file.types.enums.len() > 0)
        })
    }
}

/// Package `a.b` is in `a/b/b.proto`.
fn file_name(package: &str) -> String {
    let last = package.rsplit('.').next().unwrap_or_default();
    format!("{}/{last}.proto", package.replace('.', "/"))
}

/// Makes one file.
struct FileBuilder<'a, 'b> {
    mapping: &'a Mapping,
    annotations: &'a Annotations,
    members: &'b HashMap<&'a Namespace, Members<'a>>,
    is_augmented: bool,
    imports: BTreeSet<String>,
}

impl<'a> FileBuilder<'a, '_> {
    fn file(mut self, package: &Arc<str>) -> File<'a> {
        let types = self.types(&Namespace::Package(package.clone()));
        let package = self.name_in(self.is_augmented, package);
        let name = file_name(&package);
        self.imports.remove(&name);
        let go_package = (self.annotations.go_package_base.as_ref())
            .map(|base| format!("{}/{}", base.trim_end_matches('/'), package.replace('.', "/")));
        File { name, package, imports: self.imports, go_package, types }
    }

    fn name_in(&self, is_augmented: bool, name: &str) -> String {
        if is_augmented { self.mapping.augmented(name) } else { name.to_owned() }
    }

    fn types(&mut self, namespace: &Namespace) -> Types<'a> {
        let Some(members) = self.members.get(namespace) else { return Types::default() };
        let mapping = self.mapping;
        let other = if self.is_augmented { Variants::Standard } else { Variants::Augmented };
        let messages = members.messages.iter().copied();
        let messages = messages.filter(|&id| mapping.message(id).declared.variants != other);
        let enums = members.enums.iter().filter(|one| one.declared.variants != other);
        let mut enums: Vec<_> = enums.map(|one| self.enumeration(one)).collect();
        enums.sort_by_key(|one| one.name);
        Types { messages: messages.map(|id| self.message(id)).collect(), enums }
    }

    fn message(&mut self, id: MessageId) -> Message<'a> {
        let mapping = self.mapping;
        let message = mapping.message(id);
        let is_shown = |field: &&mapping::Field| {
            self.is_augmented || !mapping.by_node[field.node.index()].is_vendors
        };
        let mut fields: Vec<_> = message.fields.iter().filter(is_shown).collect();
        fields.sort_by_key(|field| {
            (matches!(field.content, Content::Entry(_)), &mapping.schema[field.node].name)
        });
        Message {
            name: &message.declared.name,
            types: self.types(&Namespace::Message(id)),
            fields: fields.into_iter().map(|field| self.field(field)).collect(),
        }
    }

    fn field(&mut self, mapped: &'a mapping::Field) -> Field<'a> {
        let (kind, type_name) = self.field_type(mapped.content);
        let options = self.field_options(mapped);
        for option in &options {
            let file = if let ProtoOption::Restriction(_) = option { RESTRICTIONS } else { YEXT };
            self.imports.insert(file.to_owned());
        }
        Field { mapped, kind, type_name, options }
    }

    fn field_options(&self, field: &mapping::Field) -> Vec<ProtoOption> {
        let schema = self.mapping.schema();
        let path = |node: NodeId| {
            let steps = schema.steps_between(NodeId::ROOT, node);
            steps.iter().flat_map(|node| ["/", &node.name]).collect::<String>()
        };
        let mut options = Vec::new();
        if self.annotations.schema_paths && !matches!(field.content, Content::Entry(_)) {
            let paths: Vec<_> = [field.node].into_iter().chain(field.alias).map(path).collect();
            options.push(ProtoOption::SchemaPath(paths.join("|")));
        }
        match (field.content, &schema[field.node].kind) {
            (Content::Union(_), _) => options.push(ProtoOption::LeafListUnion),
            (_, Kind::LeafList(_)) if field.repeated => options.push(ProtoOption::LeafList),
            _ => {}
        }
        if self.annotations.restrictions {
            options.extend(restrictions(&field.members).into_iter().map(ProtoOption::Restriction));
        }
        options
    }

    fn field_type(&mut self, content: Content) -> (Type, String) {
        let generated = |kind, declared: &Declaration| {
            let is_augmented = self.is_augmented && declared.variants != Variants::Standard;
            let file = file_name(&self.name_in(is_augmented, &declared.package));
            (kind, self.name_in(is_augmented, &declared.full_name), file)
        };
        let known = |name: &str, file: &str| (Type::Message, name.to_owned(), file.to_owned());
        let (kind, name, file) = match content {
            Content::Bare(scalar) => {
                let (kind, keyword) = scalar.protobuf_type();
                return (kind, keyword.to_owned());
            }
            Content::Wrapped(Scalar::Sint) => known("ywrapper.IntValue", YWRAPPER),
            Content::Wrapped(Scalar::Uint) => known("ywrapper.UintValue", YWRAPPER),
            Content::Wrapped(Scalar::Bool) => known("ywrapper.BoolValue", YWRAPPER),
            Content::Wrapped(Scalar::String) => known("ywrapper.StringValue", YWRAPPER),
            Content::Wrapped(Scalar::Bytes) => known("ywrapper.BytesValue", YWRAPPER),
            Content::Decimal => known("ywrapper.Decimal64Value", YWRAPPER),
            Content::Path => known("gnmi.Path", GNMI),
            Content::Any => known("google.protobuf.Any", ANY),
            Content::Enum(id) | Content::Bits(id) => {
                generated(Type::Enum, &self.mapping.enumeration(id).declared)
            }
            Content::Branch(id) | Content::Keyed(id) | Content::Entry(id) | Content::Union(id) => {
                generated(Type::Message, &self.mapping.message(id).declared)
            }
        };
        self.imports.insert(file);
        (kind, format!(".{name}"))
    }

    fn enumeration(&mut self, enumeration: &'a mapping::Enum) -> Enum<'a> {
        let mut values = Vec::new();
        for value in &enumeration.values {
            let mut options = Vec::new();
            if self.annotations.enum_names && !value.yang_name.is_empty() {
                options.push(ProtoOption::YangName(value.yang_name.clone()));
                self.imports.insert(YEXT.to_owned());
            }
            values.push((value, options));
        }
        values.sort_by_key(|(value, _)| (value.number != 0, value.number));
        Enum { name: &enumeration.declared.name, values }
    }
}
