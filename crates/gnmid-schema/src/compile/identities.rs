//! The identities of all modules, and which derive from which.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::file::{Located, split_name};
use super::modules::Modules;
use crate::{Identity, ModuleId, Repair, Statement, TypeKind};

impl<'a> Modules<'a> {
    /// The identity that the argument of `user` names, in the revision that can be served.
    pub(super) fn identity(&self, user: Located<'a>) -> Result<Located<'a>, String> {
        let (prefix, name) = split_name(user.text());
        let served = user.file.served(prefix).and_then(|id| self.top_level(id, "identity", name));
        served.map_or_else(|| self.definition(user, "identity", user.text()), Ok)
    }

    /// The module of the identity that `user` names, if it names one.
    pub(super) fn identity_module(&self, user: Located<'a>) -> Option<ModuleId> {
        let (prefix, name) = split_name(user.text());
        user.file.served(prefix).filter(|&id| self.top_level(id, "identity", name).is_some())
    }
}

pub(super) struct Identities {
    all: Vec<Arc<Identity>>,
    by_statement: HashMap<*const Statement, usize>,
    /// For each, those that derive from it at any distance.
    descendants: Vec<BTreeSet<usize>>,
    by_bases: HashMap<Vec<usize>, Arc<[Arc<Identity>]>>,
}

impl Identities {
    pub(super) fn new<'a>(modules: &'a Modules<'a>, implemented: &[bool]) -> Self {
        let tops = modules.ids().flat_map(|id| modules.tops(id));
        let mut statements: Vec<_> = tops.flat_map(|top| top.each("identity")).collect();
        // This leaves out the copies in other revisions of a module.
        statements
            .retain(|&one| modules.identity(one).is_ok_and(|it| it.address() == one.address()));
        let by_statement: HashMap<_, _> =
            statements.iter().map(|one| one.address()).zip(0..).collect();
        let descendants = descendants(modules, &statements, &by_statement);

        let own = |statement: Located<'a>, keyword| {
            let top = modules.tops(statement.file.module).next();
            let found =
                if keyword == "module" { top } else { top.and_then(|top| top.first(keyword)) };
            found.map(|it| it.argument.clone()).unwrap_or_default()
        };
        let identity = |&statement: &Located<'a>| Identity {
            name: statement.argument.clone(),
            module: own(statement, "module"),
            prefix: own(statement, "prefix"),
            usable: implemented[statement.file.module.index()]
                && modules.unmet_feature(statement).is_none(),
            needs_prefix: false,
            ancestors: Vec::new(),
        };
        let mut all: Vec<_> = statements.iter().map(identity).collect();
        for (base, family) in descendants.iter().enumerate() {
            let ancestor = (all[base].module.clone(), all[base].name.clone());
            let mut by_name = HashMap::new();
            for &derived in family {
                all[derived].ancestors.push(ancestor.clone());
                if let Some(namesake) = by_name.insert(statements[derived].text(), derived) {
                    all[namesake].needs_prefix = true;
                    all[derived].needs_prefix = true;
                }
            }
        }
        let all = all.into_iter().map(Arc::new).collect();
        Self { all, by_statement, descendants, by_bases: HashMap::new() }
    }

    /// The type that a `type identityref` statement stands for.
    pub(super) fn identityref<'a>(
        &mut self,
        modules: &Modules<'a>,
        statement: Located<'a>,
    ) -> Result<TypeKind, String> {
        let mut bases = Vec::new();
        for base in statement.each("base") {
            bases.extend(self.by_statement.get(&modules.identity(base)?.address()));
        }
        let Self { all, descendants, .. } = self;
        let identities = self.by_bases.entry(bases.clone()).or_insert_with(|| {
            let families = bases.iter().map(|&base| descendants[base].clone());
            let common = families.reduce(|one, other| &one & &other).unwrap_or_default();
            let mut common: Vec<_> = common.into_iter().map(|index| all[index].clone()).collect();
            common.sort();
            common.into()
        });
        let identities = identities.clone();
        Ok(TypeKind::IdentityRef {
            bases: bases.iter().map(|&base| all[base].clone()).collect(),
            identities,
        })
    }
}

fn descendants<'a>(
    modules: &Modules<'a>,
    statements: &[Located<'a>],
    indices: &HashMap<*const Statement, usize>,
) -> Vec<BTreeSet<usize>> {
    let mut children = vec![Vec::new(); statements.len()];
    for (index, statement) in statements.iter().enumerate() {
        for base in statement.each("base") {
            match modules.identity(base).map(|found| indices.get(&found.address())) {
                Ok(Some(&parent)) => children[parent].push(index),
                Ok(None) => {}
                Err(cause) => modules.findings.add(base.error(cause, Repair::StatementLeftOut)),
            }
        }
    }
    let family = |(base, statement): (usize, &Located<'a>)| {
        let mut found = BTreeSet::new();
        let mut pending = vec![base];
        while let Some(next) = pending.pop() {
            pending.extend(children[next].iter().filter(|&&child| found.insert(child)));
        }
        if found.remove(&base) {
            let cause = format!("the identity {} derives from itself", statement.argument);
            modules
                .findings
                .add(statement.error(cause, Repair::by("it derives only from the others")));
        }
        found
    };
    statements.iter().enumerate().map(family).collect()
}
