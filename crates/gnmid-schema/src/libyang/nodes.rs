//! libyang's compiled modules and nodes become ours.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arcstr::ArcStr;
use yang2::ffi;

use super::constraints::unique;
use super::groupings::{files, imported};
use super::offsets::{is_offset, offsets};
use super::typedefs::{TypeStatement, deviated_types, written_default};
use super::types::TypeConverter;
use super::{
    Compiled, Context, Raw, Report, Request, Strings, array, compiled_siblings, has_flag, has_type,
    text,
};
use crate::load::SourceSet;
use crate::schema::OC_EXTENSIONS;
use crate::xpath::ParseCache;
use crate::{
    Case, CaseId, Choice, ChoiceId, Constraints, Dependencies, Extension, Kind, Leaf, List, Module,
    ModuleId, Node, NodeId, Schema, Value,
};

/// Loads the requested modules and converts them. The result still needs linking.
pub(crate) fn compile(source_set: &SourceSet, requests: &[Request]) -> Result<Schema, Report> {
    let context = &Arc::new(Context::load(source_set, requests)?);
    let mut strings = Strings::default();
    let raw_modules = visible_modules(context, requests);
    let module_ids: HashMap<_, _> = raw_modules.iter().copied().zip((0..).map(ModuleId)).collect();
    // SAFETY: all pointers come from `context`, which nothing else uses yet.
    unsafe {
        let modules =
            raw_modules.iter().map(|raw| module(&**raw, module_ids[raw], &mut strings)).collect();
        let mut converter = Converter {
            offsets: offsets(context, &mut strings),
            types: TypeConverter::new(context, &module_ids, strings),
            deviated: deviated_types(context),
            nodes: vec![blank_node(NodeId::ROOT, None, Kind::Container { presence: false })],
            raw_nodes: vec![std::ptr::null()],
            cases: Vec::new(),
            choices: Vec::new(),
            expressions: ParseCache::default(),
        };
        let tops = raw_modules.iter().filter_map(|&raw| (*raw).compiled.as_ref());
        converter
            .add_children(NodeId::ROOT, tops.map(|compiled| compiled.data.cast_const()).collect());
        let Converter { mut nodes, raw_nodes, cases, choices, expressions, .. } = converter;
        // libyang may take an expression that our parser does not.
        if let Some(text) = expressions.any_failed() {
            return Err(Report::new(format!("cannot parse the XPath \"{text}\"")));
        }
        let libyang = Compiled { context: context.clone(), nodes: raw_nodes };
        nodes.shrink_to_fit();
        for node in nodes.iter_mut().filter(|node| node.config && node.is_list()) {
            node.constraints.unique = unique(&libyang, node.id);
        }
        Ok(Schema {
            modules,
            nodes,
            cases,
            choices,
            unbounded_readers: Vec::new(),
            operation_nodes: None,
            libyang,
        })
    }
}

/// The requested modules and their imports, by name; not those that libyang loads for itself.
fn visible_modules(context: &Context, requests: &[Request]) -> Vec<*const ffi::lys_module> {
    // SAFETY: everything read belongs to `context`.
    unsafe {
        let is_requested = |module: &ffi::lys_module| {
            module.implemented != 0
                && requests.iter().any(|request| request.name == text(module.name))
        };
        let mut pending: Vec<_> = context.modules().filter(|&raw| is_requested(&*raw)).collect();
        let mut visible = HashSet::new();
        while let Some(module) = pending.pop() {
            if !(*module).parsed.is_null() && visible.insert(module.cast_const()) {
                let imports = files(module).into_iter().flat_map(|file| array(file.imports));
                pending.extend(imports.map(|import| import.module));
            }
        }
        let mut visible: Vec<_> = visible.into_iter().collect();
        visible.sort_by_key(|&raw| {
            (text((*raw).name), (*raw).implemented == 0, text((*raw).revision))
        });
        visible
    }
}

/// # Safety
/// `raw` belongs to a live context.
unsafe fn module(raw: &ffi::lys_module, id: ModuleId, strings: &mut Strings) -> Module {
    // SAFETY: the caller's promise.
    unsafe {
        Module {
            id,
            name: strings.get(raw.name),
            prefix: strings.get(raw.prefix),
            namespace: strings.get(raw.ns),
            organization: strings.get(raw.org),
            revision: strings.get(raw.revision),
            implemented: raw.implemented != 0,
            keeps_host_bits: false,
            // From the parse tree, since a module that is only imported is never compiled.
            extensions: (raw.parsed.as_ref())
                .map_or_else(Vec::new, |file| parsed_extensions(file.exts, file, strings)),
        }
    }
}

/// # Safety
/// `used` is null or an array in `file`, of a live context.
pub(super) unsafe fn parsed_extensions(
    used: *const ffi::lysp_ext_instance,
    file: &ffi::lysp_module,
    strings: &mut Strings,
) -> Vec<Extension> {
    // SAFETY: the caller's promise.
    unsafe {
        let convert = |used: &ffi::lysp_ext_instance| {
            let (prefix, name) = text(used.name).split_once(':')?;
            let module = strings.get((*imported(file, prefix).unwrap_or(file.mod_)).name);
            Some(Extension { module, name: name.into(), argument: strings.get(used.argument) })
        };
        array(used).iter().filter_map(convert).collect()
    }
}

fn blank_node(id: NodeId, parent: Option<NodeId>, kind: Kind) -> Node {
    Node {
        id,
        name: ArcStr::new(),
        module: ModuleId(0),
        parent,
        kind,
        config: true,
        has_state: false,
        needs_prefix: false,
        case: None,
        constraints: Constraints::default(),
        dependencies: Dependencies::default(),
        atomic: false,
        has_atomic: false,
        twin: None,
        extensions: Vec::new(),
        children: 0..0,
    }
}

/// The id that conversion left in a node of libyang's; `None` for one outside the schema.
///
/// # Safety
/// `raw` belongs to the context of `compiled`.
pub(super) unsafe fn node_id(compiled: &Compiled, raw: Raw) -> Option<NodeId> {
    // SAFETY: the caller's promise.
    let index = unsafe { raw.as_ref() }?.priv_ as usize;
    (compiled.nodes.get(index) == Some(&raw)).then_some(NodeId(index as u32))
}

/// Every method needs its pointers to belong to the context of `types`.
pub(super) struct Converter<'a> {
    pub(super) types: TypeConverter<'a>,
    pub(super) expressions: ParseCache,
    offsets: HashMap<Raw, Vec<Extension>>,
    deviated: HashMap<String, TypeStatement>,
    nodes: Vec<Node>,
    raw_nodes: Vec<Raw>,
    cases: Vec<Case>,
    choices: Vec<Choice>,
}

impl Converter<'_> {
    /// Adds the siblings that start at each of `firsts`, then everything below them.
    unsafe fn add_children(&mut self, parent: NodeId, firsts: Vec<Raw>) {
        let start = self.nodes.len() as u32;
        for first in firsts {
            // SAFETY: see the type.
            unsafe { self.add_siblings(parent, first, None) };
        }
        let children = start..self.nodes.len() as u32;
        let keys =
            children.clone().map(NodeId).filter(|id| self.nodes[id.index()].is_key()).collect();
        let node = &mut self.nodes[parent.index()];
        node.children = children.clone();
        if let Kind::List(list) = &mut node.kind {
            list.keys = keys;
        }
        for child in children.map(NodeId) {
            // SAFETY: see the type.
            unsafe {
                self.add_children(child, vec![ffi::lysc_node_child(self.raw_nodes[child.index()])])
            };
        }
    }

    unsafe fn add_siblings(&mut self, parent: NodeId, first: Raw, case: Option<CaseId>) {
        // SAFETY: see the type.
        unsafe {
            for raw in compiled_siblings(first) {
                if has_type(raw, ffi::LYS_CHOICE) {
                    self.add_choice(parent, raw, case);
                } else {
                    self.add_node(parent, raw, case);
                }
            }
        }
    }

    unsafe fn add_choice(&mut self, parent: NodeId, choice: Raw, outer: Option<CaseId>) {
        let id = ChoiceId(self.choices.len() as u32);
        // SAFETY: see the type.
        unsafe {
            let when = self.conditions(choice);
            self.choices.push(Choice {
                name: self.types.strings.get((*choice).name),
                mandatory: has_flag(choice, ffi::LYS_MAND_TRUE)
                    && has_flag(choice, ffi::LYS_CONFIG_W),
                default: None,
                when,
                outer,
            });
            for case in compiled_siblings(ffi::lysc_node_child(choice)) {
                let case_id = CaseId(self.cases.len() as u32);
                self.cases.push(Case { name: self.types.strings.get((*case).name), choice: id });
                if std::ptr::addr_eq((*choice.cast::<ffi::lysc_node_choice>()).dflt, case) {
                    self.choices[id.0 as usize].default = Some(case_id);
                }
                self.add_siblings(parent, ffi::lysc_node_child(case), Some(case_id));
            }
        }
    }

    unsafe fn add_node(&mut self, parent: NodeId, raw: Raw, case: Option<CaseId>) {
        let id = NodeId(self.nodes.len() as u32);
        // SAFETY: see the type. `priv_` is the application's to write, once its parse node is read.
        unsafe {
            let Some(&module) = self.types.modules.get(&(*raw).module.cast_const()) else { return };
            let kind = self.kind(raw);
            let strings = &mut self.types.strings;
            let mut extensions = strings.extensions((*raw).exts);
            // libyang puts those of a `uses` on the parent, but offsets are for what it brings.
            extensions.retain(|used| !is_offset(used));
            extensions.extend(self.offsets.remove(&raw).into_iter().flatten());
            let atomic = Extension::find(&extensions, OC_EXTENSIONS, "telemetry-atomic").is_some()
                && matches!(kind, Kind::Container { .. } | Kind::List(_));
            let config = has_flag(raw, ffi::LYS_CONFIG_W);
            let name = strings.get((*raw).name);
            let constraints = self.constraints(raw);
            self.nodes.push(Node {
                name,
                module,
                config,
                has_state: !config,
                case,
                constraints,
                atomic,
                has_atomic: atomic,
                extensions,
                ..blank_node(id, Some(parent), kind)
            });
            self.raw_nodes.push(raw);
            (*raw.cast_mut()).priv_ = std::ptr::without_provenance_mut(id.index());
            if has_type(raw, ffi::LYS_LIST | ffi::LYS_LEAFLIST) {
                // libyang aborts when it sorts a union of leafrefs, so documents come sorted.
                let flags = &mut (*raw.cast_mut()).flags;
                *flags = *flags & !(ffi::LYS_ORDBY_SYSTEM as u16) | ffi::LYS_ORDBY_USER as u16;
            }
        }
    }

    unsafe fn kind(&mut self, raw: Raw) -> Kind {
        // SAFETY: see the type; `nodetype` says which structure a node and its parse node are.
        unsafe {
            let context = self.types.context.0;
            let default = |value: *mut ffi::lyd_value| {
                Value::String(text(ffi::lyd_value_get_canonical(context, value)).into())
            };
            match u32::from((*raw).nodetype) {
                ffi::LYS_CONTAINER => {
                    Kind::Container { presence: has_flag(raw, ffi::LYS_PRESENCE) }
                }
                ffi::LYS_LIST => Kind::List(List {
                    keys: Vec::new(),
                    user_ordered: has_flag(raw, ffi::LYS_ORDBY_USER)
                        && has_flag(raw, ffi::LYS_CONFIG_W),
                }),
                ffi::LYS_LEAF => {
                    let leaf = &*raw.cast::<ffi::lysc_node_leaf>();
                    let is_key = has_flag(raw, ffi::LYS_KEY);
                    let default = (!leaf.dflt.is_null() && !is_key).then(|| default(leaf.dflt));
                    let written = &*(*raw).priv_.cast::<ffi::lysp_node_leaf>();
                    let ignored_default = is_key.then(|| written_default(written)).flatten();
                    let leaf = self.leaf(raw, leaf.type_, &written.type_, default);
                    Kind::Leaf(Leaf { is_key, ignored_default, ..leaf })
                }
                ffi::LYS_LEAFLIST => {
                    let leaf = &*raw.cast::<ffi::lysc_node_leaflist>();
                    let defaults: Vec<_> = array(leaf.dflts).iter().copied().map(default).collect();
                    let default = (!defaults.is_empty()).then(|| Value::List(Arc::new(defaults)));
                    let written = &(*(*raw).priv_.cast::<ffi::lysp_node_leaflist>()).type_;
                    Kind::LeafList(self.leaf(raw, leaf.type_, written, default))
                }
                _ => Kind::AnyData,
            }
        }
    }

    unsafe fn leaf(
        &mut self,
        raw: Raw,
        compiled: *const ffi::lysc_type,
        written: *const ffi::lysp_type,
        default: Option<Value>,
    ) -> Leaf {
        // SAFETY: see the type.
        unsafe {
            let written = TypeStatement { raw: written, scope: (*raw).priv_.cast() };
            Leaf {
                declared: self.types.convert(compiled, self.deviated_type(raw).unwrap_or(written)),
                members: Vec::new(),
                target: None,
                default,
                ignored_default: None,
                is_key: false,
                user_ordered: has_flag(raw, ffi::LYS_ORDBY_USER),
                references: Vec::new(),
            }
        }
    }

    unsafe fn deviated_type(&self, raw: Raw) -> Option<TypeStatement> {
        if self.deviated.is_empty() {
            return None;
        }
        // SAFETY: see the type.
        let mut names: Vec<_> = unsafe {
            std::iter::successors(raw.as_ref(), |node| node.parent.as_ref())
                .map(|node| text(node.name))
                .collect()
        };
        names.push("");
        names.reverse();
        self.deviated.get(&names.join("/")).copied()
    }
}
