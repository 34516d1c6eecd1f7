//! XPath's functions and YANG's.

use std::borrow::Cow;

use gnmid_schema::xpath::{Expr, Function, Operator};
use gnmid_schema::{Value, split_prefix};

use super::evaluate::Evaluator;
use super::node_set::NodeSet;
use super::number::{Number, SPACES, round};
use super::object::Object;
use super::{Instance, Result};

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn call(&self, function: Function, arguments: &'a [Expr]) -> Result<Object<'a>> {
        // An argument that is left out is the context node.
        let only = |instance: &Instance<'a>| NodeSet::from(vec![instance.clone()]);
        let object = |index: usize| match arguments.get(index) {
            Some(argument) => self.evaluate(argument),
            None => Ok(Object::Nodes(only(self.context))),
        };
        let nodes = || match arguments.first() {
            Some(first) => self.nodes(first),
            None => Ok(only(self.context)),
        };
        let text = |index| self.text(&object(index)?);
        let number = |index| self.number(&object(index)?);
        let float = |index| Result::Ok(number(index)?.float);
        let count = |count: usize| Object::Number((count as i128).into());
        let owned = |text: &str| Object::Text(Cow::Owned(text.to_owned()));
        let first_value = || Result::Ok(nodes()?.first().and_then(Instance::value));
        let schema = self.tree.schema;

        Ok(match function {
            Function::Current => Object::Nodes(only(self.current)),
            Function::Last => count(self.size),
            Function::Position => count(self.position),
            Function::Count => count(nodes()?.len()),
            Function::LocalName | Function::Name | Function::NamespaceUri => {
                let node = nodes()?
                    .first()
                    .filter(|instance| !instance.is_text() && instance.parent().is_some())
                    .map(Instance::node);
                owned(&node.map_or_else(String::new, |node| match function {
                    Function::LocalName => node.name.to_string(),
                    Function::Name => schema.qualified_name(node),
                    _ => schema[node.module].namespace.to_string(),
                }))
            }

            Function::True => Object::Boolean(true),
            Function::False | Function::Lang => Object::Boolean(false),
            Function::Boolean => Object::Boolean(object(0)?.is_true()),
            Function::Not => Object::Boolean(!object(0)?.is_true()),

            Function::String => Object::Text(text(0)?),
            Function::Concat => {
                Object::Text((0..arguments.len()).map(text).collect::<Result<String>>()?.into())
            }
            Function::Contains => Object::Boolean(text(0)?.contains(&*text(1)?)),
            Function::StartsWith => Object::Boolean(text(0)?.starts_with(&*text(1)?)),
            Function::SubstringBefore => {
                owned(text(0)?.split_once(&*text(1)?).unwrap_or_default().0)
            }
            Function::SubstringAfter => {
                owned(text(0)?.split_once(&*text(1)?).unwrap_or_default().1)
            }
            Function::Substring => {
                let start = round(float(1)?);
                let end =
                    if arguments.len() > 2 { start + round(float(2)?) } else { f64::INFINITY };
                let whole = text(0)?;
                let is_kept = |position: u32| (start..end).contains(&f64::from(position));
                let kept = whole.chars().zip(1..).filter(|&(_, position)| is_kept(position));
                Object::Text(kept.map(|(c, _)| c).collect())
            }
            Function::StringLength => count(text(0)?.chars().count()),
            Function::NormalizeSpace => {
                let whole = text(0)?;
                let words: Vec<_> = whole.split(SPACES).filter(|word| !word.is_empty()).collect();
                owned(&words.join(" "))
            }
            Function::Translate => {
                let (from, to) = (text(1)?, text(2)?);
                let translate = |c| match from.chars().position(|known| known == c) {
                    Some(at) => to.chars().nth(at),
                    None => Some(c),
                };
                Object::Text(text(0)?.chars().filter_map(translate).collect())
            }

            Function::Number => Object::Number(number(0)?),
            Function::Floor => Object::Number(number(0)?.rounded(f64::floor)),
            Function::Ceiling => Object::Number(number(0)?.rounded(f64::ceil)),
            Function::Round => Object::Number(number(0)?.rounded(round)),
            Function::Sum => {
                let mut sum = Number::from(0);
                for instance in nodes()?.iter() {
                    self.tree.spend(1)?;
                    let number = self.parse_number(&self.tree.string_value(instance)?);
                    sum = sum.calculate(Operator::Add, number);
                }
                Object::Number(sum)
            }

            Function::ReMatch => {
                let pattern = text(1)?;
                let matches = schema.matches_pattern(&text(0)?, &pattern);
                let invalid =
                    || format!("{pattern:?} is not a regular expression, or is too costly");
                Object::Boolean(matches.ok_or_else(invalid)?)
            }
            Function::Deref => Object::Nodes(match nodes()?.first() {
                Some(first) => self.tree.referents(first)?,
                None => Vec::new().into(),
            }),
            Function::DerivedFrom | Function::DerivedFromOrSelf => Object::Boolean(
                self.is_derived(&nodes()?, &text(1)?, function == Function::DerivedFromOrSelf)?,
            ),
            Function::EnumValue => Object::Number(match first_value()? {
                Some(Value::Enum(enumerator)) => i128::from(enumerator.number).into(),
                _ => Number::float(f64::NAN),
            }),
            Function::BitIsSet => {
                let bit = text(1)?;
                let Some(Value::Bits(set)) = first_value()? else {
                    return Ok(Object::Boolean(false));
                };
                Object::Boolean(set.split(' ').any(|name| name == bit))
            }
        })
    }

    fn is_derived(&self, nodes: &[Instance<'a>], base: &str, or_self: bool) -> Result<bool> {
        let (prefix, name) = split_prefix(base);
        let unknown = || format!("unknown prefix {:?}", prefix.unwrap_or_default());
        let named = self.xpath.module_of(prefix.unwrap_or_default()).ok_or_else(unknown)?;
        // Within a grouping, a name without a prefix may be the definer's or the user's.
        let modules = [named, if prefix.is_none() { self.xpath.module } else { named }];
        let is_base = |module: &str, own_name: &str| {
            own_name == name && modules.iter().any(|&id| self.tree.schema[id].name == module)
        };
        for instance in nodes {
            self.tree.spend(1)?;
            let Some(Value::Identity(identity)) = instance.value() else { continue };
            if (or_self && is_base(&identity.module, &identity.name))
                || identity.ancestors.iter().any(|(module, name)| is_base(module, name))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
