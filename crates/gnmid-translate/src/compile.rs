//! Checking a file's mappings against both schemas, and turning them into places.

use std::collections::{HashMap, HashSet};
use std::iter::zip;
use std::mem::discriminant;
use std::sync::Arc;

use gnmid_schema::{Kind, Node, NodeId, Schema};

use crate::MappingProblem::{Incompatible, Irreversible, Missing, UnboundKey, UnknownPath};
use crate::convert::{Converter, Typed, check_compatible};
use crate::file::{Conversion, Mapping, Source};
use crate::places::{Hop, PlaceId, Places, ROOT, Role, Term};
use crate::xpath::{Given, Level, VARIABLES, is_operation, resolve, without_keys};
use crate::{MappingError, MappingProblem, TranslatorFile};

/// What the variables of one mapping stand for, by their number in the file.
type Variables = [Option<Term>; VARIABLES.len()];

pub(crate) fn compile(
    file: &TranslatorFile,
    family: Arc<Schema>,
    native: Arc<Schema>,
) -> Result<Places, Vec<MappingError>> {
    let mut compiler = Compiler {
        file,
        family: &family,
        native: &native,
        places: Places::new(family.clone(), native.clone()),
        named: HashSet::new(),
        mapped: HashMap::new(),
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
    let Compiler { mut places, errors, .. } = compiler;
    if !errors.is_empty() {
        return Err(errors);
    }
    assign_gates(&mut places);
    Ok(places)
}

struct Compiler<'a> {
    file: &'a TranslatorFile,
    family: &'a Schema,
    native: &'a Schema,
    places: Places,
    /// The family's nodes that have a mapping, be it a faulty one.
    named: HashSet<NodeId>,
    /// The `custom` of each place's mapping, by the place's number.
    mapped: HashMap<usize, &'a str>,
    /// The writable places of each native node.
    writers: HashMap<NodeId, Vec<(PlaceId, &'a str)>>,
    errors: Vec<MappingError>,
}

impl<'a> Compiler<'a> {
    fn report(&mut self, mapping: &Mapping, problem: MappingProblem) {
        let (line, custom) = (self.file.line_of(mapping), mapping.custom.clone());
        self.errors.push(MappingError { line, custom, problem });
    }

    /// gNMI has no RPCs, so a mapping of one need only name one on both sides.
    fn outside_data(&mut self, mapping: &Mapping, problem: MappingProblem) {
        // If only a key is at fault, the node is not missing as well.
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

    fn mapping(
        &mut self,
        mapping: &'a Mapping,
        levels: &[Level<'a>],
    ) -> Result<(), MappingProblem> {
        let Some(&(node, _)) = levels.last() else { return Ok(()) };
        self.named.insert(node.id);
        let (id, variables) = self.place(levels)?;
        if let Some(other) = self.mapped.insert(id.0, &mapping.custom) {
            return Err(Irreversible(format!("it is also mapped as {other}")));
        }
        let custom = Typed(self.family, node);
        let (text, conversion) = match &mapping.source {
            Source::Native(text, conversion) => (text, conversion),
            Source::Constant(text) if matches!(node.kind, Kind::Leaf(_)) && !node.is_key() => {
                self.places[id].role = Role::Fixed(Term::Constant(custom.read(text)?));
                return Ok(());
            }
            Source::Constant(_) => {
                return Err(Incompatible(
                    "only a leaf that is no key can be a constant".to_owned(),
                ));
            }
        };
        let levels = resolve(self.native, text).map_err(|problem| match problem {
            UnknownPath(cause) => UnknownPath(format!("in the native {text}, {cause}")),
            other => other,
        })?;
        self.places[id].native = self.native_hops(&levels, &variables)?;
        self.places[id].role = self.role(id, conversion)?;
        self.check_sole_writer(id, &mapping.custom)
    }

    /// Finds or adds the place of a custom path.
    fn place(&mut self, levels: &[Level<'a>]) -> Result<(PlaceId, Variables), MappingProblem> {
        let (mut at, mut variables) = (ROOT, Variables::default());
        for (depth, (node, given)) in levels.iter().enumerate() {
            let module = &self.family[node.module].name;
            if !self.file.lists(module) {
                return Err(UnknownPath(format!(
                    "{} is in {module}, which the file does not list",
                    node.name
                )));
            }
            if node.is_keyless_list() || (node.holds_value() && !given.is_empty()) {
                return Err(Incompatible(format!(
                    "the entries of {} have no keys to map",
                    node.name
                )));
            }
            let mut keys = Vec::new();
            for (position, (leaf, given)) in given.iter().enumerate() {
                keys.push(match *given {
                    Given::Constant(ref value) => Term::Constant(value.clone()),
                    Given::Variable(number) if variables[number].is_some() => {
                        return Err(Irreversible(format!(
                            "{} stands for two keys",
                            VARIABLES[number]
                        )));
                    }
                    Given::Variable(number) => {
                        let slot = variables.iter().flatten().count();
                        variables[number].insert(Term::Variable { slot, key: leaf.id }).clone()
                    }
                    Given::Nothing => {
                        self.implied_key(at, node, position).ok_or_else(|| no_value(node, leaf))?
                    }
                });
            }
            let hop = Hop { node: node.id, keys };
            let rival =
                self.places.below(at, node.id).find(|&id| self.places[id].hop.overlaps(&hop));
            // A list that has no mapping at all is reported once, as missing.
            let is_stray = node.is_list()
                && depth + 1 < levels.len()
                && self.places.below(at, node.id).any(|id| self.mapped.contains_key(&id.0));
            at = match rival {
                Some(id) if self.places[id].hop == hop => id,
                Some(_) => {
                    return Err(Irreversible(format!(
                        "another mapping gives the same entries of {} other keys",
                        node.name
                    )));
                }
                None if is_stray => {
                    return Err(UnboundKey(format!("no mapping of {} has these keys", node.name)));
                }
                None => self.places.add(at, hop),
            };
        }
        Ok((at, variables))
    }

    /// A key may be left out if the list has one mapping, and that makes it a constant.
    fn implied_key(&self, parent: PlaceId, list: &Node, position: usize) -> Option<Term> {
        let mut places = self.places.below(parent, list.id);
        let only = places.next().filter(|_| places.next().is_none())?;
        self.places[only]
            .hop
            .keys
            .get(position)
            .filter(|term| matches!(term, Term::Constant(_)))
            .cloned()
    }

    fn native_hops(
        &self,
        levels: &[Level<'_>],
        variables: &Variables,
    ) -> Result<Vec<Hop>, MappingProblem> {
        let (mut hops, mut unused) = (Vec::new(), variables.clone());
        for (node, given) in levels {
            if node.is_keyless_list() {
                return Err(Incompatible(format!(
                    "the entries of the native {} have no keys to map",
                    node.name
                )));
            }
            let term = |(leaf, given): &(&Node, Given)| match *given {
                Given::Nothing => Err(no_value(node, leaf)),
                Given::Constant(ref value) => Ok(Term::Constant(value.clone())),
                Given::Variable(number) => {
                    let Some(term @ Term::Variable { key, .. }) = &variables[number] else {
                        return Err(UnboundKey(format!(
                            "{} is only in the native path",
                            VARIABLES[number]
                        )));
                    };
                    unused[number] = None;
                    check_compatible(self.places.family_leaf(*key), Typed(self.native, leaf))?;
                    Ok(term.clone())
                }
            };
            hops.push(Hop {
                node: node.id,
                keys: given.iter().map(term).collect::<Result<_, _>>()?,
            });
        }
        match zip(VARIABLES, unused).find(|(_, term)| term.is_some()) {
            Some((name, _)) => Err(UnboundKey(format!("{name} is only in the custom path"))),
            None => Ok(hops),
        }
    }

    fn role(&self, id: PlaceId, conversion: &Conversion) -> Result<Role, MappingProblem> {
        let place = &self.places[id];
        let (custom, native) = (self.places.node(place), self.places.native_node(place));
        let is_member =
            native.holds_value() && place.native.last().is_some_and(|hop| !hop.keys.is_empty());
        let is_alike = match custom.kind {
            _ if custom.holds_value() => {
                !is_member && discriminant(&custom.kind) == discriminant(&native.kind)
            }
            Kind::Container { presence: false } => !native.holds_value(),
            _ => is_member || !native.holds_value(),
        };
        if !is_alike {
            let theirs = if is_member { "one member of a leaf-list" } else { kind_name(native) };
            return Err(Incompatible(format!(
                "it is {}, and the native {} is {theirs}",
                kind_name(custom),
                native.name
            )));
        }
        if custom.config && !native.config && !custom.is_structural() && !native.is_key() {
            return Err(Incompatible(format!(
                "it is writable, and the native {} is not",
                native.name
            )));
        }
        if *conversion != Conversion::None
            && (custom.leaf().is_none() || custom.is_key() || native.is_key())
        {
            return Err(Incompatible(
                "only a leaf that is no key takes values or a scale".to_owned(),
            ));
        }
        if !custom.holds_value() {
            return Ok(if custom.is_structural() { Role::Passage } else { Role::Anchor });
        }
        let (to_family, to_native) =
            Converter::pair(Typed(self.family, custom), Typed(self.native, native), conversion)?;
        let own_entry = place.above().last().map(|&entry| &self.places[entry].hop);
        let own_term = key_term(self.family, own_entry, custom);
        match (own_term, key_term(self.native, place.native.iter().nth_back(1), native)) {
            (None, None) => Ok(Role::Leaf { to_family, to_native }),
            (None, Some(Term::Constant(value))) => {
                let value = to_family.apply(value, Typed(self.family, custom));
                Ok(Role::Fixed(Term::Constant(value.map_err(MappingProblem::BadValue)?)))
            }
            (None, Some(variable)) => Ok(Role::Fixed(variable.clone())),
            (Some(Term::Constant(_)), Some(Term::Constant(_))) => Ok(Role::Passage),
            (own, theirs) if own == theirs => Ok(Role::Passage),
            _ => Err(Irreversible(
                "a key can only map to the native key that has its value".to_owned(),
            )),
        }
    }

    fn check_sole_writer(&mut self, id: PlaceId, custom: &'a str) -> Result<(), MappingProblem> {
        let place = &self.places[id];
        if !self.places.node(place).config
            || !matches!(place.role, Role::Anchor | Role::Leaf { .. })
        {
            return Ok(());
        }
        let writers = self.writers.entry(self.places.native_node(place).id).or_default();
        let collides = |other: PlaceId| {
            zip(&place.native, &self.places[other].native).all(|(a, b)| a.overlaps(b))
        };
        if let Some((_, other)) = writers.iter().find(|(other, _)| collides(*other)) {
            return Err(Irreversible(format!("{other} writes the same native node")));
        }
        writers.push((id, custom));
        Ok(())
    }

    fn find_missing(&mut self, parent: NodeId) {
        let (family, file) = (self.family, self.file);
        for node in
            family.children(parent).iter().filter(|node| file.lists(&family[node.module].name))
        {
            // A list may be mapped below one entry of its parent, and only passed through in another.
            let is_passed = |id: PlaceId| {
                self.places[id].hop.node == node.id && !self.mapped.contains_key(&id.0)
            };
            let is_missing = || {
                !self.named.contains(&node.id)
                    || (self.errors.is_empty() && self.places.ids().any(is_passed))
            };
            if !node.is_structural() && !node.is_key() && is_missing() {
                let mut names: Vec<_> =
                    family.ancestry(node.id).map(|node| family.rfc7951_name(node)).collect();
                names.reverse();
                let custom = format!("/{}", names.join("/"));
                self.errors.push(MappingError { line: None, custom, problem: Missing });
            }
            self.find_missing(node.id);
        }
    }
}

fn assign_gates(places: &mut Places) {
    for id in places.ids() {
        let place = &places[id];
        let mut above = place.above().iter().rev().copied();
        let anchor =
            above.find(|&above| matches!(places[above].role, Role::Anchor)).unwrap_or(ROOT);
        if matches!(place.role, Role::Fixed(_)) {
            places[anchor].fixed.push(id);
        } else if places.native_node(place).config || !places.node(&places[anchor]).config {
            places[id].gate = anchor;
        }
    }
}

/// What `entry` says of `leaf`, if that is one of its keys.
fn key_term<'a>(schema: &Schema, entry: Option<&'a Hop>, leaf: &Node) -> Option<&'a Term> {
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
