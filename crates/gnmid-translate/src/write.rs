//! From a change of the family's tree to the native one.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use gnmid_schema::{ErrorInfo, ErrorPath, Key, Node, Path, Selector, Value, Violation};
use gnmid_store::{Branch, Data, EditError, Entries, LeafValue, StateSource, Transaction, Tree};

use crate::convert::TypedLeaf;
use crate::mappings::{Bindings, MappedId, MappedKind, MappedNode, Mappings, ROOT, Sides};
use crate::{Translator, WriteError};

const UNMAPPED: &str = "the translator has no mapping for this";
/// For a read-only node that shows native configuration.
const MIRROR: &str = "this mirrors configuration, so it cannot be written as state";

type Result<T, E = WriteError> = std::result::Result<T, E>;

/// A mapped node and its variables, unless no mapping covers it.
type At<'a> = Option<(MappedId, &'a Bindings)>;

impl Translator {
    /// Finishes a transaction on `before`, a projected tree. Native data may break the family's
    /// constraints, so only an error that `before` does not have refuses it.
    pub fn finish(&self, before: &Tree, transaction: Transaction) -> Result<Tree, EditError> {
        let error = match transaction.clone().finish() {
            Err(error @ EditError::Invalid(_)) => error,
            finished => return finished,
        };
        let Err(known) = before.without_index().transaction().finish_or_list_errors() else {
            return Err(error);
        };
        let errors = match transaction.finish_despite(&known) {
            Ok(after) => return Ok(after),
            Err(errors) => errors,
        };
        let Some(new) = errors.into_iter().next() else { return Err(error) };
        if error.path().path() == Some(&new.path) {
            return Err(error);
        }
        let path = ErrorPath::new(self.schema(), &new.path);
        Err(Violation { path, cause: new.rule, info: ErrorInfo::default() }.into())
    }

    /// Carries the difference in configuration between two trees of the family to `native`.
    ///
    /// A default is written only if the native one differs. An entry that is removed loses what the
    /// family saw of it, and goes only if nothing else is configured in it. After an error, drop
    /// the transaction.
    pub fn write_back(&self, before: &Tree, after: &Tree, native: &mut Transaction) -> Result<()> {
        self.write(before, after, Target::Config(native))
    }

    /// The same for state, which is written as a client's.
    pub fn write_back_state(&self, before: &Tree, after: &Tree, native: &mut Tree) -> Result<()> {
        self.write(before, after, Target::State(native))
    }

    fn write(&self, before: &Tree, after: &Tree, target: Target<'_>) -> Result<()> {
        let mut writer = Writer {
            mappings: &self.mappings,
            target,
            path: Path::default(),
            members: BTreeMap::new(),
            removed: BTreeMap::new(),
        };
        let roots = [Some(before.root()), Some(after.root())];
        writer.branch(Some((ROOT, &Bindings::default())), roots)?;
        writer.finish()
    }
}

enum Target<'a> {
    Config(&'a mut Transaction),
    State(&'a mut Tree),
}

impl Target<'_> {
    fn is_config(&self) -> bool {
        matches!(self, Self::Config(_))
    }

    fn so_far(&self) -> Tree {
        match self {
            Self::Config(transaction) => transaction.so_far(),
            Self::State(tree) => tree.without_index(),
        }
    }

    fn set(&mut self, path: &Path, data: Option<Data>) -> Result<(), EditError> {
        match (self, data) {
            (Self::Config(transaction), Some(data)) => transaction.update(path, data),
            (Self::Config(transaction), None) => transaction.delete(&Selector::of_path(path)),
            (Self::State(tree), Some(data)) => tree.update_state(path, data, StateSource::Client),
            (Self::State(tree), None) => tree.delete_state(&Selector::of_path(path)),
        }
    }
}

/// The edits of one native leaf-list whose members are entries in the family.
#[derive(Default)]
struct Members {
    family: Path,
    /// Those that go, or move to the end.
    taken: HashSet<Value>,
    appended: Vec<Value>,
}

struct Writer<'a> {
    mappings: &'a Mappings,
    target: Target<'a>,
    /// Where it is in the family.
    path: Path,
    members: BTreeMap<Path, Members>,
    /// The native counterparts of removed entries, with the family's paths. They go last, when it
    /// is known what is left in them.
    removed: BTreeMap<Path, Path>,
}

impl Writer<'_> {
    fn branch(&mut self, at: At<'_>, sides: Sides<&Branch>) -> Result<()> {
        let mappings = self.mappings;
        if sides[1].is_some_and(Branch::has_annotations) {
            return Err(self.error("a translator carries no annotations"));
        }
        let ids = sides.iter().flatten().flat_map(|side| side.iter().map(|(id, _)| id));
        for node in ids.collect::<BTreeSet<_>>().into_iter().map(|id| &mappings.family[id]) {
            let is_written = if self.target.is_config() { node.config } else { node.has_state };
            if node.is_key() || !is_written {
                continue;
            }
            let data = sides.map(|side| side?.get(node.id));
            if node.holds_value() {
                let values = sides.map(|side| side?.leaf_value(node.id));
                self.visit(at, node, None, |writer, at| writer.leaf(at, values))?;
            } else if node.is_list() {
                self.list(at, node, data.map(|data| data?.as_list()))?;
            } else {
                let inner = data.map(|data| data?.as_branch());
                self.visit(at, node, None, |writer, at| writer.instance(at, node, inner))?;
            }
        }
        Ok(())
    }

    fn visit(
        &mut self,
        parent: At<'_>,
        node: &Node,
        key: Option<&Key>,
        act: impl FnOnce(&mut Self, At<'_>) -> Result<()>,
    ) -> Result<()> {
        let at = parent
            .and_then(|(parent, bindings)| self.mappings.enter(parent, node.id, key, bindings));
        self.path.push(node.id, key.cloned());
        act(self, at.as_ref().map(|(id, bindings)| (*id, bindings)))?;
        self.path.pop();
        Ok(())
    }

    fn list(&mut self, at: At<'_>, list: &Node, sides: Sides<&Entries>) -> Result<()> {
        let none = Entries::default();
        let [before, after] = sides.map(|side| side.unwrap_or(&none));
        let mut changes: Vec<_> = after.changes_since(before).collect();
        changes.sort_by_key(|(_, _, now)| now.map(Branch::rank));
        for &(key, old, new) in &changes {
            self.visit(at, list, Some(key), |writer, at| writer.instance(at, list, [old, new]))?;
        }
        let has_new_ranks =
            changes.iter().any(|(_, old, new)| old.map(Branch::rank) != new.map(Branch::rank));
        if self.target.is_config() && list.is_user_ordered() && has_new_ranks {
            for key in to_move_last(before, after) {
                self.visit(at, list, Some(key), Self::move_last)?;
            }
        }
        Ok(())
    }

    fn instance(&mut self, at: At<'_>, node: &Node, sides: Sides<&Branch>) -> Result<()> {
        if matches!(sides, [Some(before), Some(after)] if before.is_same(after)) {
            return Ok(());
        }
        let has_presence = !node.is_structural() && node.config == self.target.is_config();
        let [was, is] = sides
            .map(|side| has_presence && side.is_some_and(|it| !node.config || it.is_configured()));
        match at {
            Some((id, bindings)) if was != is => self.presence(&self.mappings[id], bindings, is)?,
            None if is && !was => return Err(self.error(UNMAPPED)),
            _ => {}
        }
        self.branch(at, sides)
    }

    fn presence(&mut self, mapped: &MappedNode, bindings: &Bindings, exists: bool) -> Result<()> {
        let native = self.mappings.native_node(mapped);
        // A read-only entry over native configuration comes and goes with what is in it.
        if native.config != self.target.is_config() {
            let is_refused = exists && (mapped.children.is_empty() || !native.has_state);
            return if is_refused { Err(self.error(MIRROR)) } else { Ok(()) };
        }
        let path = self.native_path(mapped, bindings)?;
        if native.holds_value() {
            self.member(path, exists);
        } else if exists {
            return self.set(&path, Some(Data::Branch(Branch::default())));
        } else {
            self.removed.insert(path, self.path.clone());
        }
        Ok(())
    }

    /// Notes that the member at `path` goes, or goes to the end of its leaf-list.
    fn member(&mut self, mut path: Path, stays: bool) {
        let Some(key) = path.0.last_mut().and_then(|step| step.key.take()) else { return };
        let members = self.members.entry(path).or_default();
        members.family = self.path.clone();
        members.taken.extend(key.values().iter().cloned());
        if stays {
            members.appended.extend_from_slice(key.values());
        }
    }

    fn move_last(&mut self, at: At<'_>) -> Result<()> {
        let Some((id, bindings)) = at else { return Ok(()) };
        let path = self.native_path(&self.mappings[id], bindings)?;
        match &mut self.target {
            _ if self.mappings.native[path.node()].holds_value() => self.member(path, true),
            Target::Config(transaction) => transaction.move_last(&path),
            Target::State(_) => {}
        }
        Ok(())
    }

    fn leaf(&mut self, at: At<'_>, sides: Sides<LeafValue<'_>>) -> Result<()> {
        let mappings = self.mappings;
        let is_config = self.target.is_config();
        let takes_all =
            !is_config || at.is_some_and(|(id, _)| mappings.defaults_differ(&mappings[id]));
        let [before, after] = sides.map(|side| side.filter(|leaf| takes_all || leaf.is_written()));
        let compared = [before, after].map(|side| side.map(|leaf| (leaf.value, leaf.is_written())));
        if compared[0] == compared[1] {
            return Ok(());
        }
        let [before, after] = [before, after].map(|side| side.map(|leaf| leaf.value));
        let Some((id, bindings)) = at else {
            return after.map_or(Ok(()), |_| Err(self.error(UNMAPPED)));
        };
        let mapped = &mappings[id];
        let native = mappings.native_node(mapped);
        let MappedKind::Leaf { to_family, to_native } = &mapped.kind else {
            return match (after, mappings.fixed_value(mapped, bindings)) {
                (Some(given), Some(fixed)) if *given != fixed => {
                    Err(self.error(format!("this can only be {:?}", fixed.plain())))
                }
                _ => Ok(()),
            };
        };
        if native.config != is_config {
            let is_changed = after.is_some() && after != before;
            return if is_changed { Err(self.error(MIRROR)) } else { Ok(()) };
        }
        let path = self.native_path(mapped, bindings)?;
        let given = after.map_or(&[][..], Value::members).iter();
        let given = given.map(|value| to_native.apply(value, TypedLeaf(&mappings.native, native)));
        let mut values =
            given.collect::<Result<Vec<_>, _>>().map_err(|cause| self.untranslatable(cause))?;
        if !matches!(before.or(after), Some(Value::List(_))) {
            return self.set(&path, values.pop().map(Data::Value));
        }
        let is_hidden = |member: &Value| {
            to_family.apply(member, mappings.family_leaf(mapped.step.node)).is_err()
        };
        values.extend(self.native_members(&path).into_iter().filter(is_hidden));
        let whole = mappings.native.leaf_list(native, values);
        let whole = whole.map_err(|error| self.untranslatable(error.to_string()))?;
        self.set_members(&path, whole)
    }

    fn finish(mut self) -> Result<()> {
        for (path, Members { family, taken, appended }) in std::mem::take(&mut self.members) {
            self.path = family;
            let mut members = self.native_members(&path);
            members.retain(|member| !taken.contains(member));
            // Of a member that was added and then moved, the move counts.
            let mut seen = HashSet::new();
            let last: Vec<_> =
                appended.iter().rev().filter(|&member| seen.insert(member)).collect();
            members.extend(last.into_iter().rev().cloned());
            self.set_members(&path, Value::List(Arc::new(members)))?;
        }
        let schema = &self.mappings.native;
        // Backwards, so that an entry comes before the one that holds it.
        for (path, family) in std::mem::take(&mut self.removed).into_iter().rev() {
            let is_bare = |left: &Branch| match self.target {
                Target::Config(_) => !left.has_settings(schema, &schema[path.node()]),
                Target::State(_) => left.iter().all(|(node, _)| schema[node].is_key()),
            };
            if self.target.so_far().branch(&path).is_some_and(is_bare) {
                self.path = family;
                self.set(&path, None)?;
            }
        }
        Ok(())
    }

    fn native_members(&self, path: &Path) -> Vec<Value> {
        self.target.so_far().value(path).map(|value| value.members().to_vec()).unwrap_or_default()
    }

    fn set_members(&mut self, path: &Path, whole: Value) -> Result<()> {
        self.set(path, (!whole.members().is_empty()).then_some(Data::Value(whole)))
    }

    fn set(&mut self, native: &Path, data: Option<Data>) -> Result<()> {
        let written = self.target.set(native, data);
        written.map_err(|cause| self.error(format!("in the native models, {cause}")))
    }

    fn native_path(&self, mapped: &MappedNode, bindings: &Bindings) -> Result<Path> {
        self.mappings.native_path(mapped, bindings).map_err(|cause| self.untranslatable(cause))
    }

    /// For a value or key that the native side cannot hold.
    fn untranslatable(&self, cause: String) -> WriteError {
        self.error(format!("cannot be translated: {cause}"))
    }

    fn error(&self, cause: impl Into<String>) -> WriteError {
        WriteError { path: ErrorPath::new(&self.mappings.family, &self.path), cause: cause.into() }
    }
}

/// The entries to move to the end, in turn, for a list in the order of `before`, with new entries
/// at its end, to get that of `after`.
fn to_move_last<'a>(before: &Entries, after: &'a Entries) -> Vec<&'a Key> {
    let configured = |(key, entry): (&'a Key, &Branch)| entry.is_configured().then_some(key);
    let wanted: Vec<_> = after.by_rank().into_iter().filter_map(configured).collect();
    let mut old = before.by_rank().into_iter().filter(|(_, entry)| entry.is_configured());
    wanted.into_iter().skip_while(|&key| old.any(|(old_key, _)| old_key == key)).collect()
}
