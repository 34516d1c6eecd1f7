//! Checking a file's mappings against both schemas, and turning them into a tree.

use std::collections::{HashMap, HashSet};
use std::iter::zip;
use std::mem::discriminant;
use std::sync::Arc;

use gnmid_schema::{Kind, Node, NodeId, Schema};

use crate::MappingProblem::{Incompatible, Irreversible, Missing, UnboundKey, UnknownPath};
use crate::convert::{Converter, TypedLeaf, check_compatible};
use crate::error::Result;
use crate::file::{Conversion, Mapping, Source};
use crate::mappings::{MappedId, MappedKind, Mappings, PatternStep, ROOT, Term};
use crate::xpath::{KeyValue, Level, VARIABLES, is_operation, resolve, without_keys};
use crate::{MappingError, MappingProblem, TranslatorFile};

/// What the variables of one mapping stand for, by their number in the file.
type Variables = [Option<Term>; VARIABLES.len()];

pub(crate) fn compile(
    file: &TranslatorFile,
    family: Arc<Schema>,
    native: Arc<Schema>,
) -> Result<Mappings, Vec<MappingError>> {
    let mut compiler = Compiler {
        file,
        family: &family,
        native: &native,
        mappings: Mappings::new(family.clone(), native.clone()),
        named: HashSet::new(),
        custom_paths: HashMap::new(),
        writers: HashMap::new(),
        errors: Vec::new(),
    };
    let mut resolved = Vec::new();
    for mapping in &file.mappings {
        match resolve(&family, &mapping.custom) {
            Ok(levels) => resolved.push((mapping, levels)),
            Err(problem) => compiler.outside_data(mapping, problem),
        }
    }
    // A list's own mapping comes before those that rely on its keys.
    resolved.sort_by_key(|(_, levels)| levels.len());
    for (mapping, levels) in resolved {
        if let Err(problem) = compiler.mapping(mapping, &levels) {
            compiler.report(mapping, problem);
        }
    }
    compiler.find_missing(NodeId::ROOT);
    let Compiler { mut mappings, errors, .. } = compiler;
    if !errors.is_empty() {
        return Err(errors);
    }
    assign_prerequisites(&mut mappings);
    Ok(mappings)
}

struct Compiler<'a> {
    file: &'a TranslatorFile,
    family: &'a Schema,
    native: &'a Schema,
    mappings: Mappings,
    /// The family's nodes that have a mapping, even a wrong one.
    named: HashSet<NodeId>,
    /// The `custom` of each mapped node's mapping.
    custom_paths: HashMap<MappedId, &'a str>,
    /// The writable mapped nodes of each native node.
    writers: HashMap<NodeId, Vec<MappedId>>,
    errors: Vec<MappingError>,
}

impl<'a> Compiler<'a> {
    fn report(&mut self, mapping: &Mapping, problem: MappingProblem) {
        let line = self.file.line_of(mapping);
        let custom = mapping.custom.clone();
        self.errors.push(MappingError { line, custom, problem });
    }

    /// gNMI has no RPCs, so a mapping of one need only name one on both sides.
    fn outside_data(&mut self, mapping: &Mapping, problem: MappingProblem) {
        // If only a key is wrong, the node is not missing as well.
        let levels = resolve(self.family, &without_keys(&mapping.custom)).unwrap_or_default();
        self.named.extend(levels.last().map(|(node, _)| node.id));
        let problem = match &mapping.source {
            _ if !is_operation(self.family, &mapping.custom) => problem,
            Source::Native(native, _) if is_operation(self.native, native) => return,
            Source::Native(native, _) => {
                UnknownPath(format!("the native models have no operation {native}"))
            }
            Source::Constant(_) => Incompatible("an operation cannot be a constant".to_owned()),
        };
        self.report(mapping, problem);
    }

    fn mapping(&mut self, mapping: &'a Mapping, levels: &[Level<'a>]) -> Result<()> {
        let Some(&(node, _)) = levels.last() else { return Ok(()) };
        self.named.insert(node.id);
        let (id, variables) = self.mapped(levels)?;
        if let Some(other) = self.custom_paths.insert(id, &mapping.custom) {
            return Err(Irreversible(format!("it is also mapped as {other}")));
        }
        let custom = TypedLeaf(self.family, node);
        let (text, conversion) = match &mapping.source {
            Source::Native(text, conversion) => (text, conversion),
            Source::Constant(text) if matches!(node.kind, Kind::Leaf(_)) && !node.is_key() => {
                self.mappings[id].kind = MappedKind::Fixed(Term::Constant(custom.read(text)?));
                return Ok(());
            }
            Source::Constant(_) => {
                let cause = "only a leaf that is no key can be a constant";
                return Err(Incompatible(cause.to_owned()));
            }
        };
        let levels = resolve(self.native, text).map_err(|problem| match problem {
            UnknownPath(cause) => UnknownPath(format!("in the native {text}, {cause}")),
            other => other,
        })?;
        self.mappings[id].native = self.native_steps(&levels, &variables)?;
        self.mappings[id].kind = self.kind(id, conversion)?;
        self.check_sole_writer(id)
    }

    /// Finds or adds the mapped node of a custom path.
    fn mapped(&mut self, levels: &[Level<'a>]) -> Result<(MappedId, Variables)> {
        let mut at = ROOT;
        let mut variables = Variables::default();
        for (depth, (node, given)) in levels.iter().enumerate() {
            let name = &node.name;
            let module = &self.family[node.module].name;
            if !self.file.lists(module) {
                return Err(UnknownPath(format!(
                    "{name} is in {module}, which the file does not list"
                )));
            }
            if node.is_keyless_list() || (node.holds_value() && !given.is_empty()) {
                return Err(Incompatible(format!("the entries of {name} have no keys to map")));
            }
            let mut keys = Vec::new();
            for (position, (leaf, given)) in given.iter().enumerate() {
                keys.push(match *given {
                    KeyValue::Constant(ref value) => Term::Constant(value.clone()),
                    KeyValue::Variable(number) if variables[number].is_some() => {
                        let variable = VARIABLES[number];
                        return Err(Irreversible(format!("{variable} stands for two keys")));
                    }
                    KeyValue::Variable(number) => {
                        let slot = variables.iter().flatten().count();
                        variables[number].insert(Term::Variable { slot, key: leaf.id }).clone()
                    }
                    KeyValue::Nothing => {
                        self.implied_key(at, node, position).ok_or_else(|| no_value(node, leaf))?
                    }
                });
            }
            let step = PatternStep { node: node.id, keys };
            let overlapping =
                self.mappings.below(at, node.id).find(|&id| self.mappings[id].step.overlaps(&step));
            // A list that has no mapping at all is reported once, as missing.
            let is_stray = node.is_list()
                && depth + 1 < levels.len()
                && self.mappings.below(at, node.id).any(|id| self.custom_paths.contains_key(&id));
            at = match overlapping {
                Some(id) if self.mappings[id].step == step => id,
                Some(_) => {
                    let cause =
                        format!("another mapping gives the same entries of {name} other keys");
                    return Err(Irreversible(cause));
                }
                None if is_stray => {
                    return Err(UnboundKey(format!("no mapping of {name} has these keys")));
                }
                None => self.mappings.add(at, step),
            };
        }
        Ok((at, variables))
    }

    /// A key may be left out if the list has one mapping, and that makes it a constant.
    fn implied_key(&self, parent: MappedId, list: &Node, position: usize) -> Option<Term> {
        let mut mappings = self.mappings.below(parent, list.id);
        let only = mappings.next().filter(|_| mappings.next().is_none())?;
        let term = self.mappings[only].step.keys.get(position)?;
        matches!(term, Term::Constant(_)).then(|| term.clone())
    }

    fn native_steps(
        &self,
        levels: &[Level<'_>],
        variables: &Variables,
    ) -> Result<Vec<PatternStep>> {
        let mut steps = Vec::new();
        let mut unused = variables.clone();
        for (node, given) in levels {
            if node.is_keyless_list() {
                let cause = format!("the entries of the native {} have no keys to map", node.name);
                return Err(Incompatible(cause));
            }
            let term = |(leaf, given): &(&Node, KeyValue)| match *given {
                KeyValue::Nothing => Err(no_value(node, leaf)),
                KeyValue::Constant(ref value) => Ok(Term::Constant(value.clone())),
                KeyValue::Variable(number) => {
                    let Some(term @ Term::Variable { key, .. }) = &variables[number] else {
                        let variable = VARIABLES[number];
                        return Err(UnboundKey(format!("{variable} is only in the native path")));
                    };
                    unused[number] = None;
                    check_compatible(
                        self.mappings.family_leaf(*key),
                        TypedLeaf(self.native, leaf),
                    )?;
                    Ok(term.clone())
                }
            };
            let keys = given.iter().map(term).collect::<Result<_, _>>()?;
            steps.push(PatternStep { node: node.id, keys });
        }
        match zip(VARIABLES, unused).find(|(_, term)| term.is_some()) {
            Some((name, _)) => Err(UnboundKey(format!("{name} is only in the custom path"))),
            None => Ok(steps),
        }
    }

    fn kind(&self, id: MappedId, conversion: &Conversion) -> Result<MappedKind> {
        let mapped = &self.mappings[id];
        let (custom, native) = (self.mappings.node(mapped), self.mappings.native_node(mapped));
        let is_member =
            native.holds_value() && mapped.native.last().is_some_and(|step| !step.keys.is_empty());
        let is_alike = match custom.kind {
            _ if custom.holds_value() => {
                !is_member && discriminant(&custom.kind) == discriminant(&native.kind)
            }
            Kind::Container { presence: false } => !native.holds_value(),
            _ => is_member || !native.holds_value(),
        };
        let name = &native.name;
        if !is_alike {
            let theirs = if is_member { "one member of a leaf-list" } else { kind_name(native) };
            let ours = kind_name(custom);
            return Err(Incompatible(format!("it is {ours}, and the native {name} is {theirs}")));
        }
        if custom.config && !native.config && !custom.is_structural() && !native.is_key() {
            return Err(Incompatible(format!("it is writable, and the native {name} is not")));
        }
        let takes_conversion = custom.leaf().is_some() && !custom.is_key() && !native.is_key();
        if *conversion != Conversion::None && !takes_conversion {
            let cause = "only a leaf that is no key takes values or a scale";
            return Err(Incompatible(cause.to_owned()));
        }
        if !custom.holds_value() {
            return Ok(if custom.is_structural() {
                MappedKind::Structural
            } else {
                MappedKind::Presence
            });
        }
        let (to_family, to_native) = Converter::pair(
            TypedLeaf(self.family, custom),
            TypedLeaf(self.native, native),
            conversion,
        )?;
        let own_entry = mapped.above().last().map(|&entry| &self.mappings[entry].step);
        let own_term = key_term(self.family, own_entry, custom);
        match (own_term, key_term(self.native, mapped.native.iter().nth_back(1), native)) {
            (None, None) => Ok(MappedKind::Leaf { to_family, to_native }),
            (None, Some(Term::Constant(value))) => {
                let value = to_family.apply(value, TypedLeaf(self.family, custom));
                Ok(MappedKind::Fixed(Term::Constant(value.map_err(MappingProblem::BadValue)?)))
            }
            (None, Some(variable)) => Ok(MappedKind::Fixed(variable.clone())),
            (Some(Term::Constant(_)), Some(Term::Constant(_))) => Ok(MappedKind::Structural),
            (own, theirs) if own == theirs => Ok(MappedKind::Structural),
            _ => Err(Irreversible(
                "a key can only map to the native key that has its value".to_owned(),
            )),
        }
    }

    fn check_sole_writer(&mut self, id: MappedId) -> Result<()> {
        let mapped = &self.mappings[id];
        if !self.mappings.node(mapped).config
            || !matches!(mapped.kind, MappedKind::Presence | MappedKind::Leaf { .. })
        {
            return Ok(());
        }
        let writers = self.writers.entry(self.mappings.native_node(mapped).id).or_default();
        let collides = |other: MappedId| {
            zip(&mapped.native, &self.mappings[other].native).all(|(a, b)| a.overlaps(b))
        };
        if let Some(other) = writers.iter().find(|&&other| collides(other)) {
            let other = self.custom_paths[other];
            return Err(Irreversible(format!("{other} writes the same native node")));
        }
        writers.push(id);
        Ok(())
    }

    fn find_missing(&mut self, parent: NodeId) {
        let family = self.family;
        let file = self.file;
        for node in
            family.children(parent).iter().filter(|node| file.lists(&family[node.module].name))
        {
            // A list may be mapped below one entry of its parent, and only passed through in another.
            let is_passed = |id: MappedId| {
                self.mappings[id].step.node == node.id && !self.custom_paths.contains_key(&id)
            };
            let is_missing = || {
                !self.named.contains(&node.id)
                    || (self.errors.is_empty() && self.mappings.ids().any(is_passed))
            };
            if !node.is_structural() && !node.is_key() && is_missing() {
                let steps = family.steps_between(NodeId::ROOT, node.id);
                let custom =
                    steps.iter().map(|node| format!("/{}", family.rfc7951_name(node))).collect();
                self.errors.push(MappingError { line: None, custom, problem: Missing });
            }
            self.find_missing(node.id);
        }
    }
}

fn assign_prerequisites(mappings: &mut Mappings) {
    for id in mappings.ids() {
        let mapped = &mappings[id];
        let mut above = mapped.above().iter().rev().copied();
        let presence = above
            .find(|&above| matches!(mappings[above].kind, MappedKind::Presence))
            .unwrap_or(ROOT);
        if matches!(mapped.kind, MappedKind::Fixed(_)) {
            mappings[presence].fixed.push(id);
        } else if mappings.native_node(mapped).config || !mappings.node(&mappings[presence]).config
        {
            mappings[id].prerequisite = presence;
        }
    }
}

/// What `entry` says of `leaf`, if that is one of its keys.
fn key_term<'a>(schema: &Schema, entry: Option<&'a PatternStep>, leaf: &Node) -> Option<&'a Term> {
    let entry = entry?;
    entry.keys.get(schema[entry.node].keys().iter().position(|&key| key == leaf.id)?)
}

fn no_value(list: &Node, key: &Node) -> MappingProblem {
    UnboundKey(format!("{} needs a value for its key {}", list.name, key.name))
}

fn kind_name(node: &Node) -> &'static str {
    match node.kind {
        Kind::Container { .. } => "a container",
        Kind::List(_) => "a list",
        Kind::Leaf(_) => "a leaf",
        Kind::LeafList(_) => "a leaf-list",
        Kind::AnyData => "anydata",
    }
}
