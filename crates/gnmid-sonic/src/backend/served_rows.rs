//! What CONFIG_DB holds, and which of its rows the tree serves.
//!
//! The tree is always valid, and CONFIG_DB need not be. A row that breaks a constraint is set
//! aside, and waits for a change that makes it valid.

use std::collections::{BTreeMap, HashMap};

use gnmid_schema::{ErrorPath, Path, Selector};
use gnmid_store::{BrokenConstraint, Data, EditError, Transaction, Tree};

use super::redis::{Hashes, Keys};
use super::report::{self, Report};
use super::watchlist::Watchlist;
use crate::config_db::{ConfigDb, Fields, RowCause, RowId};

/// Redis keys, each with why its row is not served.
type Reasons = BTreeMap<String, String>;

pub(super) struct ServedRows {
    pub(super) tables: ConfigDb,
    /// Every row of a modelled table, by its key as Redis spells it.
    rows: BTreeMap<String, Row>,
    /// The keys that stand for each place. There are several only if their spelling differs.
    spellings: HashMap<Path, Keys>,
    /// The key of the row that each place in the tree has.
    served: HashMap<Path, String>,
    /// The rows whose values fit their types, but that break a constraint.
    waiting: Reasons,
    watchlist: Watchlist,
    /// Whether something has happened that may let a waiting row in.
    pub(super) should_retry: bool,
    report: Report,
}

struct Row {
    hash: Fields,
    /// `None` if its key does not fit the model.
    path: Option<Path>,
    /// `None` if its key or a value does not.
    data: Option<Data>,
}

impl ServedRows {
    pub(super) fn new(tables: ConfigDb) -> Self {
        Self {
            report: Report::new(&tables),
            tables,
            rows: BTreeMap::new(),
            spellings: HashMap::new(),
            served: HashMap::new(),
            waiting: Reasons::new(),
            watchlist: Watchlist::default(),
            should_retry: false,
        }
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &String> {
        self.rows.keys()
    }

    /// Whether `key` is in a table that the models have.
    pub(super) fn covers(&mut self, key: &str) -> bool {
        let Some(row) = row_id(key) else { return false };
        let is_modelled = self.tables.has_table(&row.table);
        if !is_modelled {
            self.report.unmodelled_table(&row.table);
        }
        is_modelled
    }

    /// Whether it knows already that `key` holds `hash`.
    pub(super) fn has(&self, key: &str, hash: &Fields) -> bool {
        self.rows.get(key).map_or(hash.is_empty(), |row| row.hash == *hash)
    }

    /// Learns that the tree has changed.
    pub(super) fn note_change(&mut self, old: &Tree, new: &Tree) {
        self.should_retry |= self.watchlist.is_touched(old, new);
    }

    /// The key and hash that Redis has for a row of the tree, whether or not that is served.
    pub(super) fn stored(&self, row: &RowId) -> Option<(&String, &Fields)> {
        let path = self.tables.row_path(row).ok()?;
        let key = self.served.get(&path).or_else(|| self.spellings.get(&path)?.first())?;
        Some((key, &self.rows.get(key)?.hash))
    }

    /// What to call a row in a message.
    pub(super) fn name(&self, row: &RowId) -> ErrorPath {
        ErrorPath::from_text(self.report.name(row))
    }

    /// Learns that a Set has written `hash`, and whether the tree now has that row.
    pub(super) fn note_written(&mut self, key: String, hash: Fields, is_served: bool) {
        if !self.covers(&key) {
            return;
        }
        self.forget(&key);
        if let Some(path) = self.learn(&key, hash).filter(|_| is_served) {
            self.serve(key, path);
        }
    }

    /// `tree` with what others wrote, which is `hashes`, and with every row that is valid now.
    pub(super) fn take_in(&mut self, tree: &Tree, hashes: Hashes) -> Result<Tree, EditError> {
        let mut draft = tree.transaction();
        for path in hashes.keys().filter_map(|key| self.forget(key)) {
            draft.delete(&Selector::of_path(&path))?;
        }
        let mut written = Keys::new();
        for (key, hash) in hashes {
            let Some(path) = self.learn(&key, hash) else { continue };
            if self.served.contains_key(&path) || self.put(&mut draft, &key).is_err() {
                self.set_aside(key);
            } else {
                self.served.insert(path, key.clone());
                written.insert(key);
            }
        }
        let mut new = self.evict(draft, &written)?;
        self.note_change(tree, &new);
        if std::mem::take(&mut self.should_retry) {
            new = self.admit_waiting(new);
        }
        for key in written.iter().filter(|key| !self.waiting.contains_key(*key)) {
            self.report.served(key);
        }
        for (key, reason) in &self.waiting {
            self.report.set_aside(key, reason);
        }
        Ok(new)
    }

    /// Drops a row, and returns its place if it was served.
    fn forget(&mut self, key: &str) -> Option<Path> {
        self.should_retry |= self.waiting.remove(key).is_some();
        let path = self.rows.remove(key)?.path?;
        let spellings = self.spellings.get_mut(&path)?;
        spellings.remove(key);
        if spellings.is_empty() {
            self.spellings.remove(&path);
        }
        self.served.get(&path).filter(|served| *served == key)?;
        // Another spelling may take its place, even though the tree stays as it is.
        self.should_retry |= self.spellings.contains_key(&path);
        self.served.remove(&path).map(|_| path)
    }

    /// Adds a row, and returns its place if its key and values fit their types.
    fn learn(&mut self, key: &str, hash: Fields) -> Option<Path> {
        let id = row_id(key)?;
        if hash.is_empty() {
            self.report.removed(key);
            return None;
        }
        let (path, mut data, errors) = match self.tables.read_row_leniently(&id, &hash) {
            Ok((path, data, errors)) => (Some(path), Some(data), errors),
            Err(error) => (None, None, vec![error]),
        };
        for error in errors {
            if matches!(*error.cause, RowCause::UnknownField(_)) {
                self.report.unmodelled_field(&error);
            } else if data.take().is_some() || path.is_none() {
                self.report.set_aside(key, &report::type_error(&error));
            }
        }
        if let Some(path) = &path {
            self.spellings.entry(path.clone()).or_default().insert(key.to_owned());
        }
        let place = path.clone().filter(|_| data.is_some());
        self.rows.insert(key.to_owned(), Row { hash, path, data });
        place
    }

    /// Its reason is found when it is tried again.
    fn set_aside(&mut self, key: String) {
        self.waiting.insert(key, String::new());
        self.should_retry = true;
    }

    fn serve(&mut self, key: String, path: Path) {
        self.waiting.remove(&key);
        self.report.served(&key);
        self.served.insert(path, key);
    }

    /// Adds a row to a draft that has nothing in its place.
    fn put(&self, draft: &mut Transaction, key: &str) -> Result<(), EditError> {
        match self.rows.get(key) {
            Some(Row { path: Some(path), data: Some(data), .. }) => {
                draft.update(path, data.clone())
            }
            _ => Ok(()),
        }
    }

    /// Takes rows out of `draft` until it is valid. Where a row that was just `written` clashes
    /// with an older one, the older one stays.
    fn evict(&mut self, mut draft: Transaction, written: &Keys) -> Result<Tree, EditError> {
        loop {
            let errors = match draft.clone().finish_or_list_errors() {
                Ok(tree) => return Ok(tree),
                Err(errors) => errors,
            };
            let (newer, older): (Vec<_>, Vec<_>) = errors
                .iter()
                .filter_map(|error| self.served.get_key_value(&row_path(error)))
                .map(|(path, key)| (path.clone(), key.clone()))
                .partition(|(_, key)| written.contains(key));
            let invalid = if newer.is_empty() { older } else { newer };
            if invalid.is_empty() {
                return self.rebuild(written);
            }
            for (path, key) in invalid {
                draft.delete(&Selector::of_path(&path))?;
                self.served.remove(&path);
                self.set_aside(key);
            }
        }
    }

    /// Starts from nothing, for an error that is in no one row, such as a table with too many.
    fn rebuild(&mut self, written: &Keys) -> Result<Tree, EditError> {
        let empty = Tree::new(self.tables.schema().clone()).transaction().finish()?;
        let keys: Keys = self.served.drain().map(|(_, key)| key).collect();
        keys.iter().for_each(|key| self.set_aside(key.clone()));
        let older = keys.difference(written).cloned().collect();
        Ok(self.admit(empty, older, &mut Reasons::new()))
    }

    /// `tree` with every waiting row that it can take without losing another.
    fn admit_waiting(&mut self, mut tree: Tree) -> Tree {
        loop {
            self.watchlist = Watchlist::default();
            let (count, mut reasons) = (self.waiting.len(), Reasons::new());
            tree = self.admit(tree, self.waiting.keys().cloned().collect(), &mut reasons);
            for (key, reason) in reasons {
                let is_new = self.waiting.insert(key.clone(), reason.clone()) != Some(reason);
                // It may have failed only for being tried along with another.
                if is_new && count > 1 {
                    tree = self.admit(tree, vec![key], &mut Reasons::new());
                }
            }
            if self.waiting.len() == count {
                return tree;
            }
        }
    }

    /// Tries the rows together, since they may need each other, and notes why the rest failed.
    fn admit(&mut self, tree: Tree, keys: Vec<String>, reasons: &mut Reasons) -> Tree {
        let (mut draft, mut candidates) = (tree.transaction(), BTreeMap::new());
        for key in keys {
            let Some(Row { path: Some(path), .. }) = self.rows.get(&key) else { continue };
            self.watchlist.add(path);
            if self.served.contains_key(path) || candidates.contains_key(path) {
                reasons.insert(key, "another key is a different spelling of this one".to_owned());
            } else if self.put(&mut draft, &key).is_err() {
                reasons.insert(key, "its fields contradict each other".to_owned());
            } else {
                candidates.insert(path.clone(), key);
            }
        }
        while !candidates.is_empty() {
            let errors = match draft.clone().finish_or_list_errors() {
                Ok(tree) => {
                    candidates.into_iter().for_each(|(path, key)| self.serve(key, path));
                    return tree;
                }
                Err(errors) => errors,
            };
            let count = candidates.len();
            for error in &errors {
                self.watchlist.add(&error.path);
                let place = row_path(error);
                if candidates.contains_key(&place)
                    && draft.delete(&Selector::of_path(&place)).is_ok()
                {
                    let reason = report::broken_by_row(tree.schema(), error);
                    reasons.extend(candidates.remove(&place).map(|key| (key, reason)));
                }
            }
            if candidates.len() < count {
                continue;
            }
            // The errors are elsewhere, so halving finds the rows that cause them.
            let mut keys: Vec<_> = candidates.into_values().collect();
            if let [key] = keys.as_slice() {
                reasons.insert(key.clone(), report::broken_elsewhere(tree.schema(), &errors));
                return tree;
            }
            let later = keys.split_off(keys.len() / 2);
            let tree = self.admit(tree, keys, reasons);
            return self.admit(tree, later, reasons);
        }
        tree
    }
}

pub(super) fn row_id(key: &str) -> Option<RowId> {
    key.split_once('|').map(|(table, key)| RowId::new(table, key))
}

/// A row is the third step of a path, after its module's container and its table.
fn row_path(error: &BrokenConstraint) -> Path {
    Path(error.path.0.iter().take(3).cloned().collect())
}
