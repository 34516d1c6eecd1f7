//! libyang's full validation of a configuration.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::ptr;

use yang2::ffi;

use super::context::ErrorCapture;
use super::{Compiled, Report};
use crate::{ErrorInfo, ErrorPath, Key, NodeId, Path, Schema, Step, Value, Violation};

/// A configuration, copied into libyang node by node so that libyang can judge it.
///
/// A module without any data is not checked, so the empty configuration is always valid.
pub struct LibyangTree<'a> {
    schema: &'a Schema,
    compiled: &'a Compiled,
    first: *mut ffi::lyd_node,
    /// The container or entry being filled, after those above it, each with its index in `given`.
    open: Vec<(*mut ffi::lyd_node, usize)>,
    /// The containers, entries and conditional leaves that were given. libyang's copy of each
    /// holds its position here, plus one.
    given: Vec<Given>,
    _capture: ErrorCapture,
}

struct Given {
    step: Step,
    parent: Option<usize>,
    survived: bool,
}

/// A place at or below which defaults are in use.
#[derive(Debug)]
pub struct Implicit {
    /// The way from the parent.
    pub step: Step,
    /// The places below it, in no particular order; none for a leaf at its default.
    pub children: Vec<Implicit>,
}

impl<'a> LibyangTree<'a> {
    /// An empty configuration. The first one of a schema has libyang read the modules, which fails
    /// if it refuses them or finds other nodes in them.
    pub fn new(schema: &'a Schema) -> Result<Self, Violation> {
        let compiled = schema.libyang.get_or_init(|| Compiled::new(schema)).as_ref();
        let compiled = compiled.map_err(|report| Violation {
            path: ErrorPath::from_text(report.path.clone()),
            cause: format!("libyang cannot judge by these models: {}", report.message),
            info: ErrorInfo::default(),
        })?;
        let (first, _capture) = (ptr::null_mut(), ErrorCapture::start(&compiled.context));
        Ok(Self { schema, compiled, first, open: Vec::new(), given: Vec::new(), _capture })
    }

    /// Starts a container, or a list entry with its keys, inside the one that is open.
    pub fn open(&mut self, node: NodeId, key: Option<&Key>) -> Result<(), Violation> {
        let texts: Vec<_> = key.iter().flat_map(|key| key.values()).map(c_text).collect();
        let mut values: Vec<_> = texts.iter().map(|text| text.as_ptr()).collect();
        let is_entry = self.schema[node].is_list();
        // libyang reads as many values as the list has keys.
        values.resize(self.schema[node].keys().len(), c"".as_ptr());
        let created = self.create(node, key, |parent, raw, created| {
            // SAFETY: `parent` is null or in this tree, and the strings outlive the call.
            unsafe {
                if is_entry {
                    let values = values.as_mut_ptr();
                    let lengths = ptr::null_mut();
                    ffi::lyd_new_list3(parent, raw.module, raw.name, values, lengths, 0, created)
                } else {
                    ffi::lyd_new_inner(parent, raw.module, raw.name, 0, created)
                }
            }
        })?;
        self.open.push((created, self.given.len() - 1));
        Ok(())
    }

    /// Ends the container or entry that is open.
    pub fn close(&mut self) {
        self.open.pop();
    }

    /// Adds a leaf that is not a key, a leaf-list or an anydata node.
    pub fn leaf(&mut self, node: NodeId, value: &Value) -> Result<(), Violation> {
        let mut members: Vec<_> = value.members().iter().collect();
        if !self.schema[node].is_user_ordered() {
            members.sort();
        }
        for member in members {
            let text = c_text(member);
            self.create(node, None, |parent, raw, created| {
                // SAFETY: `parent` is null or in this tree, and the text outlives the call.
                unsafe {
                    if let Value::Any(_) = member {
                        // No constraint can see inside anydata, so its presence is enough.
                        let tree = ffi::LYD_ANYDATA_VALUETYPE::LYD_ANYDATA_DATATREE;
                        let no_value = ptr::null();
                        ffi::lyd_new_any(parent, raw.module, raw.name, no_value, tree, 0, created)
                    } else {
                        ffi::lyd_new_term(parent, raw.module, raw.name, text.as_ptr(), 0, created)
                    }
                }
            })?;
        }
        Ok(())
    }

    /// Checks every constraint, and says which defaults are in use.
    pub fn validate(mut self) -> Result<Vec<Implicit>, Violation> {
        let tops = self.given_tops().into_iter();
        // SAFETY: the nodes belong to the schema's context.
        let modules: BTreeSet<_> = tops.map(|node| unsafe { (*self.raw(node)).module }).collect();
        let options = ffi::LYD_VALIDATE_NO_STATE;
        let verdict = self.add_defaults().and_then(|()| {
            modules.into_iter().try_for_each(|module| {
                // SAFETY: the tree is this tree's own, and the module is of its context.
                self.check(|first| unsafe {
                    ffi::lyd_validate_module(first, module, options, ptr::null_mut())
                })
            })
        });
        let implicit = self.read_back(self.first);
        match self.given.iter().position(|given| !given.survived) {
            Some(removed) => Err(self.false_condition(removed)),
            None => verdict.map(|()| implicit).map_err(|report| self.violation(report)),
        }
    }

    fn raw(&self, node: NodeId) -> *const ffi::lysc_node {
        self.compiled.nodes[node.index()]
    }

    /// The top-level nodes that were given.
    fn given_tops(&self) -> BTreeSet<NodeId> {
        let tops = self.given.iter().filter(|given| given.parent.is_none());
        tops.map(|given| given.step.node).collect()
    }

    /// The path of the node at this index in `given`, or else the root's.
    fn path_to(&self, index: Option<usize>) -> Path {
        let Some(index) = index else { return Path::default() };
        let Given { step, parent, .. } = &self.given[index];
        self.path_to(*parent).join(step.node, step.key.clone())
    }

    fn create(
        &mut self,
        node: NodeId,
        key: Option<&Key>,
        new: impl FnOnce(
            *mut ffi::lyd_node,
            &ffi::lysc_node,
            *mut *mut ffi::lyd_node,
        ) -> ffi::LY_ERR::Type,
    ) -> Result<*mut ffi::lyd_node, Violation> {
        let (parent, parent_index) = self.open.last().copied().unzip();
        let parent = parent.unwrap_or(ptr::null_mut());
        let mut created = ptr::null_mut();
        // SAFETY: the schema keeps its nodes alive; the root's is null.
        let status = unsafe { self.raw(node).as_ref() }.map(|raw| new(parent, raw, &mut created));
        if status != Some(ffi::LY_ERR::LY_SUCCESS) {
            let path =
                ErrorPath::new(self.schema, &self.path_to(parent_index).join(node, key.cloned()));
            return Err(Violation { path, ..self.violation(self.compiled.context.report()) });
        }
        let is_tracked = parent.is_null()
            || !self.schema[node].holds_value()
            || !self.schema[node].constraints.when.is_empty();
        if is_tracked {
            let step = Step { node, key: key.cloned() };
            self.given.push(Given { step, parent: parent_index, survived: false });
        }
        // SAFETY: `created` is a new node of this tree, and `priv_` is the application's.
        unsafe {
            (*created).priv_ =
                ptr::without_provenance_mut(if is_tracked { self.given.len() } else { 0 });
            // libyang aborts on a `when` that reads an unevaluated one of another module. Told
            // that all have held so far, it instead removes the nodes whose condition is false.
            (*created).flags |= ffi::LYD_WHEN_TRUE;
            if parent.is_null() {
                ffi::lyd_insert_sibling(self.first, created, &mut self.first);
            }
        }
        Ok(created)
    }

    /// Adds all modules' defaults first, since one module's constraints may read another's.
    ///
    /// `lyd_new_implicit_all` would walk the whole tree once for each module.
    fn add_defaults(&mut self) -> Result<(), Report> {
        let options = ffi::LYD_IMPLICIT_NO_STATE;
        let given = self.given_tops();
        let mut unusual = BTreeSet::new();
        let tops = self.schema.children(NodeId::ROOT).iter();
        for top in tops.filter(|top| top.config && !top.is_list() && !given.contains(&top.id)) {
            let mut created = ptr::null_mut();
            // SAFETY: the schema keeps its nodes alive, and `created` joins this tree.
            unsafe {
                let raw = &*self.raw(top.id);
                if !top.is_structural() || top.case.is_some() || !ffi::lysc_node_when(raw).is_null()
                {
                    unusual.insert(raw.module);
                    continue;
                }
                self.check(|_| {
                    ffi::lyd_new_inner(ptr::null_mut(), raw.module, raw.name, 0, &mut created)
                })?;
                self.check(|first| ffi::lyd_insert_sibling(*first, created, first))?;
            }
        }
        // SAFETY: the tree is this tree's own, and adding to a node never removes it.
        unsafe {
            for module in unusual {
                self.check(|first| {
                    ffi::lyd_new_implicit_module(first, module, options, ptr::null_mut())
                })?;
            }
            let mut top = self.first;
            while !top.is_null() {
                self.check(|_| ffi::lyd_new_implicit_tree(top, options, ptr::null_mut()))?;
                top = (*top).next;
            }
        }
        Ok(())
    }

    fn check(
        &mut self,
        call: impl FnOnce(*mut *mut ffi::lyd_node) -> ffi::LY_ERR::Type,
    ) -> Result<(), Report> {
        let status = call(&mut self.first);
        // SAFETY: `first` is null or one of the top-level nodes.
        self.first = unsafe { ffi::lyd_first_sibling(self.first) };
        if status == ffi::LY_ERR::LY_SUCCESS { Ok(()) } else { Err(self.compiled.context.report()) }
    }

    /// Collects the defaults among `first` and its siblings, and notes the given nodes.
    fn read_back(&mut self, first: *const ffi::lyd_node) -> Vec<Implicit> {
        let mut found: Vec<Implicit> = Vec::new();
        // SAFETY: the nodes are this tree's own.
        let siblings = unsafe { std::iter::successors(first.as_ref(), |raw| raw.next.as_ref()) };
        for raw in siblings {
            // SAFETY: the tree was built from this schema.
            let Some(node) = (unsafe { self.compiled.node_id(raw.schema) }) else {
                continue;
            };
            let mut given =
                (raw.priv_ as usize).checked_sub(1).and_then(|at| self.given.get_mut(at));
            if let Some(given) = &mut given {
                given.survived = true;
            }
            let step = given.map_or(Step { node, key: None }, |given| given.step.clone());
            if self.schema[node].holds_value() {
                let is_repeat = found.last().is_some_and(|last| last.step.node == node);
                if raw.flags & ffi::LYD_DEFAULT != 0 && !is_repeat {
                    found.push(Implicit { step, children: Vec::new() });
                }
                continue;
            }
            // SAFETY: a container or an entry is an inner node.
            let children = self
                .read_back(unsafe { (*ptr::from_ref(raw).cast::<ffi::lyd_node_inner>()).child });
            if !children.is_empty() {
                found.push(Implicit { step, children });
            }
        }
        found
    }

    fn false_condition(&self, removed: usize) -> Violation {
        let path = self.path_to(Some(removed));
        let conditions = self.schema[path.node()].constraints.when.iter();
        let conditions: Vec<_> = conditions.map(|when| when.condition.one_line()).collect();
        Violation {
            path: ErrorPath::new(self.schema, &path),
            cause: format!("when condition \"{}\" is not satisfied", conditions.join("\" and \"")),
            info: ErrorInfo::default(),
        }
    }

    fn violation(&self, report: Report) -> Violation {
        let path = match self.schema.parse_instance_id(&report.path) {
            Ok(id) => ErrorPath::new(self.schema, &id.path),
            Err(_) if report.path.is_empty() => ErrorPath::new(self.schema, &Path::default()),
            Err(_) => ErrorPath::from_text(report.path),
        };
        let app_tag = (!report.app_tag.is_empty()).then(|| report.app_tag.into());
        Violation { path, cause: report.message, info: ErrorInfo { message: None, app_tag } }
    }
}

impl Drop for LibyangTree<'_> {
    fn drop(&mut self) {
        // SAFETY: the tree is this tree's own, and the schema keeps its context alive.
        unsafe { ffi::lyd_free_all(self.first) };
        self.compiled.context.forget_errors();
    }
}

/// A checked value holds no zero byte.
fn c_text(value: &Value) -> CString {
    CString::new(value.to_string()).unwrap_or_default()
}
