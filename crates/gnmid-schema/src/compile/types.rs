//! `type` statements become types. One that is faulty becomes a string, which takes any value.

use std::collections::HashMap;
use std::sync::Arc;

use super::file::Located;
use super::identities::Identities;
use super::modules::Modules;
use super::restrictions::{Limits, bounds, enumerators};
use crate::{Finding, Pattern, Repair, Statement, Type, TypeKind, Typedef, integer_limits};

const BUILT_IN: [&str; 19] = [
    "binary",
    "bits",
    "boolean",
    "decimal64",
    "empty",
    "enumeration",
    "identityref",
    "instance-identifier",
    "int8",
    "int16",
    "int32",
    "int64",
    "leafref",
    "string",
    "uint8",
    "uint16",
    "uint32",
    "uint64",
    "union",
];
/// The most typedefs in a row, and the most unions within each other.
const MAX_DEPTH: usize = 100;
/// The most members of a union, with those of the unions in it.
pub(super) const MAX_MEMBERS: usize = 10_000;

impl<'a> Modules<'a> {
    /// The typedef that a `type` statement names, unless it names a built-in type.
    pub(super) fn typedef(&self, statement: Located<'a>) -> Option<Result<Located<'a>, String>> {
        let name = statement.text().trim();
        (!BUILT_IN.contains(&name)).then(|| self.definition(statement, "typedef", name))
    }

    /// The way from a `type` statement to a built-in type, as far as it leads.
    pub(super) fn chain(&self, statement: Located<'a>) -> Chain<'a> {
        let mut chain = Chain { types: vec![statement], typedefs: Vec::new(), error: None };
        let mut last = statement;
        while let Some(found) = self.typedef(last) {
            let typedef = match found {
                Ok(_) if chain.typedefs.len() == MAX_DEPTH => {
                    Err(format!("the typedef {} is defined in terms of itself", last.text()))
                }
                found => found,
            };
            match typedef.map(|typedef| (typedef, typedef.first("type"))) {
                Ok((typedef, Some(next))) => {
                    chain.typedefs.push(typedef);
                    chain.types.push(next);
                    last = next;
                }
                // The grammar's check has reported it.
                Ok((_, None)) => break,
                Err(cause) => {
                    chain.error = Some(as_string(last, cause));
                    break;
                }
            }
        }
        chain
    }
}

pub(super) struct Chain<'a> {
    /// The `type` statements, from the first to the one that names a built-in type.
    pub(super) types: Vec<Located<'a>>,
    /// The typedefs between them.
    pub(super) typedefs: Vec<Located<'a>>,
    /// Why it reaches no built-in type.
    error: Option<Finding>,
}

impl<'a> Chain<'a> {
    /// The restrictions with this keyword, starting with the built-in type's.
    pub(super) fn each(&self, keyword: &'a str) -> impl Iterator<Item = Located<'a>> {
        self.types.iter().rev().flat_map(move |statement| statement.each(keyword))
    }

    fn built_in(&self) -> Located<'a> {
        self.types[self.types.len() - 1]
    }

    fn names(&self) -> Vec<Typedef> {
        let name = |one: &Located<'_>| Typedef {
            module: one.file.source.module().into(),
            name: one.argument.clone(),
        };
        self.typedefs.iter().map(name).collect()
    }
}

pub(super) struct Types<'a> {
    modules: &'a Modules<'a>,
    identities: Identities,
    by_statement: HashMap<*const Statement, Arc<Type>>,
    patterns: HashMap<*const Statement, Option<Pattern>>,
    /// The `path` statement of each leafref.
    paths: HashMap<*const Type, Located<'a>>,
    /// They wait for the leaf that they are about.
    findings: Vec<Finding>,
}

impl<'a> Types<'a> {
    pub(super) fn new(modules: &'a Modules<'a>, implemented: &[bool]) -> Self {
        let identities = Identities::new(modules, implemented);
        let (by_statement, patterns, paths, findings) = Default::default();
        Self { modules, identities, by_statement, patterns, paths, findings }
    }

    /// What was found wrong since this was last called.
    pub(super) fn take_findings(&mut self) -> Vec<Finding> {
        std::mem::take(&mut self.findings)
    }

    /// The `path` statement of a type, if it is a leafref.
    pub(super) fn path(&self, leafref: &Type) -> Option<Located<'a>> {
        let TypeKind::LeafRef { .. } = leafref.kind else { return None };
        self.paths.get(&std::ptr::from_ref(leafref)).copied()
    }

    pub(super) fn convert(&mut self, statement: Located<'a>) -> Arc<Type> {
        if let Some(known) = self.by_statement.get(&statement.address()) {
            return known.clone();
        }
        let chain = self.modules.chain(statement);
        let converted = if chain.built_in().argument == "union" {
            let mut members = Vec::new();
            self.add_members(&chain, None, &mut Vec::new(), &mut members);
            Arc::new(Type {
                kind: TypeKind::Union(members),
                typedefs: chain.names(),
                listed_in: None,
            })
        } else {
            self.member(chain, None)
        };
        self.by_statement.insert(statement.address(), converted.clone());
        converted
    }

    /// Adds the members of a union, and those of the unions in it. It is within the unions `outer`.
    fn add_members(
        &mut self,
        union: &Chain<'a>,
        listed_in: Option<&Typedef>,
        outer: &mut Vec<*const Statement>,
        members: &mut Vec<Arc<Type>>,
    ) {
        let statement = union.built_in();
        let cause = if outer.contains(&statement.address()) {
            Some("the union is a member of itself")
        } else if outer.len() == MAX_DEPTH || members.len() > MAX_MEMBERS {
            Some("the union has too many members")
        } else {
            statement.first("type").is_none().then_some("the union has no members")
        };
        if let Some(cause) = cause {
            self.findings.push(as_string(statement, cause));
            return members.push(any_string());
        }
        let names = union.names();
        let listed_in = names.first().or(listed_in);
        outer.push(statement.address());
        for chain in statement.each("type").map(|member| self.modules.chain(member)) {
            if chain.built_in().argument == "union" {
                self.add_members(&chain, listed_in, outer, members);
            } else {
                members.push(self.member(chain, listed_in.cloned()));
            }
        }
        outer.pop();
    }

    /// A type that is not a union.
    fn member(&mut self, mut chain: Chain<'a>, listed_in: Option<Typedef>) -> Arc<Type> {
        let kind = match chain.error.take() {
            Some(finding) => Err(finding),
            None => self.kind(&chain).map_err(|cause| as_string(chain.built_in(), cause)),
        };
        let kind = match kind {
            Ok(kind) => kind,
            Err(finding) => {
                self.findings.push(finding);
                return any_string();
            }
        };
        let member = Arc::new(Type { kind, typedefs: chain.names(), listed_in });
        if let (TypeKind::LeafRef { .. }, Some(path)) = (&member.kind, chain.each("path").next()) {
            self.paths.insert(Arc::as_ptr(&member), path);
        }
        member
    }

    fn kind(&mut self, chain: &Chain<'a>) -> Result<TypeKind, String> {
        let name = chain.built_in().text().trim();
        let needed = |keyword| {
            chain.each(keyword).next().ok_or_else(|| format!("the {name} has no {keyword}"))
        };
        let require_instance =
            chain.each("require-instance").last().is_none_or(|it| it.argument != "false");
        let findings = &mut self.findings;
        let lengths = Limits { whole: 0..=u64::MAX.into(), fraction_digits: 0 };
        if let Some(bits) =
            name.trim_start_matches('u').strip_prefix("int").and_then(|it| it.parse().ok())
        {
            let signed = name.starts_with('i');
            let limits = Limits { whole: integer_limits(signed, bits), fraction_digits: 0 };
            return Ok(TypeKind::Integer {
                signed,
                bits,
                range: bounds(chain, "range", limits, findings),
            });
        }
        Ok(match name {
            "binary" => TypeKind::Binary { length: bounds(chain, "length", lengths, findings) },
            "bits" => TypeKind::Bits(enumerators(self.modules, chain, "bit", findings)?),
            "boolean" => TypeKind::Boolean,
            "decimal64" => {
                let given = needed("fraction-digits")?.text().parse().ok();
                let fraction_digits = given
                    .filter(|digits| (1..=18).contains(digits))
                    .ok_or("fraction-digits is from 1 to 18")?;
                let limits = Limits { whole: integer_limits(true, 64), fraction_digits };
                TypeKind::Decimal {
                    fraction_digits,
                    range: bounds(chain, "range", limits, findings),
                }
            }
            "empty" => TypeKind::Empty,
            "enumeration" => {
                TypeKind::Enumeration(enumerators(self.modules, chain, "enum", findings)?)
            }
            "identityref" => {
                needed("base")?;
                self.identities.identityref(self.modules, chain.built_in())?
            }
            "instance-identifier" => TypeKind::InstanceIdentifier { require_instance },
            "leafref" => {
                let path = needed("path")?;
                let (path, prefixes) = (path.argument.clone(), path.file.prefixes.clone());
                TypeKind::LeafRef { path, prefixes, require_instance }
            }
            _ => TypeKind::String {
                length: bounds(chain, "length", lengths, findings),
                patterns: chain.each("pattern").filter_map(|one| self.pattern(one)).collect(),
            },
        })
    }

    fn pattern(&mut self, statement: Located<'a>) -> Option<Pattern> {
        let compile = || {
            let inverted = statement.argument_of("modifier") == Some("invert-match");
            let pattern =
                Pattern::new(self.modules.meaning(statement), inverted, statement.error_info());
            let report = |error| {
                let cause = format!(
                    "the pattern \"{}\" is faulty: {error}",
                    statement.text().escape_debug()
                );
                self.findings.push(statement.error(cause, Repair::ConstraintLeftOut));
            };
            pattern.map_err(report).ok()
        };
        self.patterns.entry(statement.address()).or_insert_with(compile).clone()
    }
}

fn as_string(statement: Located<'_>, cause: impl ToString) -> Finding {
    statement.error(cause, Repair::by("it is a string"))
}

pub(super) fn any_string() -> Arc<Type> {
    let kind = TypeKind::String { length: None, patterns: Vec::new() };
    Arc::new(Type { kind, typedefs: Vec::new(), listed_in: None })
}

/// The type that has these alternatives.
pub(super) fn union_of(members: Vec<Arc<Type>>) -> Arc<Type> {
    if let [only] = members.as_slice() {
        return only.clone();
    }
    Arc::new(Type { kind: TypeKind::Union(members), typedefs: Vec::new(), listed_in: None })
}
