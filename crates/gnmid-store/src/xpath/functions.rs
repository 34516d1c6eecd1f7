//! XPath's functions and YANG's. libyang has checked how many arguments each call has.

use std::borrow::Cow;

use gnmid_schema::xpath::{Expr, Function, Operator};
use gnmid_schema::{Value, split_prefix};

use super::evaluate::Evaluator;
use super::object::{Number, Object};
use super::{Instance, Result};

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn call(&self, function: Function, arguments: &'a [Expr]) -> Result<Object<'a>> {
        // An argument that is left out is the context node.
        let object = |index: usize| match arguments.get(index) {
            Some(argument) => self.evaluate(argument),
            None => Ok(Object::Nodes(vec![self.context.clone()])),
        };
        let nodes = || match arguments.first() {
            Some(first) => self.nodes(first),
            None => Ok(vec![self.context.clone()]),
        };
        let text = |index| self.text(&object(index)?);
        let float = |index| Result::Ok(self.number(&object(index)?)?.float);
        let count = |count: usize| Object::Number((count as i128).into());
        let owned = |text: &str| Object::Text(Cow::Owned(text.to_owned()));
        let first_value = || Result::Ok(nodes()?.first().and_then(Instance::value));
        let schema = self.tree.schema;

        Ok(match function {
            Function::Current => Object::Nodes(vec![self.current.clone()]),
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
                owned(&text(0)?.split_ascii_whitespace().collect::<Vec<_>>().join(" "))
            }
            Function::Translate => {
                let (from, to) = (text(1)?, text(2)?);
                let translate = |c| match from.chars().position(|known| known == c) {
                    Some(at) => to.chars().nth(at),
                    None => Some(c),
                };
                Object::Text(text(0)?.chars().filter_map(translate).collect())
            }

            Function::Number => Object::Number(self.number(&object(0)?)?),
            Function::Floor => Object::Number(Number::float(float(0)?.floor())),
            Function::Ceiling => Object::Number(Number::float(float(0)?.ceil())),
            Function::Round => Object::Number(Number::float(round(float(0)?))),
            Function::Sum => {
                let mut sum = Number::from(0);
                for instance in nodes()? {
                    sum =
                        sum.calculate(Operator::Add, Number::parse(&self.string_value(&instance)?));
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
            Function::Deref => Object::Nodes(
                nodes()?.first().map_or(Ok(Vec::new()), |first| self.tree.referents(first))?,
            ),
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
        let module = match prefix {
            Some(prefix) => {
                self.xpath.module_of(prefix).ok_or_else(|| format!("unknown prefix {prefix:?}"))?
            }
            None => self.xpath.module,
        };
        let module = &self.tree.schema[module].name;
        // libyang does not look inside a union.
        let mut values = nodes.iter().filter(|instance| instance.node().member_types().len() == 1);
        Ok(values.any(|instance| {
            let Some(Value::Identity(identity)) = instance.value() else { return false };
            let mut ancestors = identity.ancestors.iter();
            (or_self && identity.module == *module && identity.name == name)
                || ancestors.any(|ancestor| ancestor.0 == *module && ancestor.1 == name)
        }))
    }
}

/// Halves round up, also below zero.
fn round(number: f64) -> f64 {
    (number + 0.5).floor()
}
