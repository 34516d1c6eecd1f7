//! Flags of `serve` that come from `GNMID_*` variables or from a settings file.
//!
//! They are added to the command line before it is parsed. So every flag is covered, with the
//! checks that it has there, and no flag needs to know. `health` gets those that it shares.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, Command};
use toml::de::{DeTable, DeValue};

const SETTINGS: &str = "settings";

/// The program's arguments, followed by the flags that they leave to the other sources. An error
/// starts with its variable, or with its file and line.
pub(crate) fn arguments(program: Command) -> Result<Vec<OsString>, String> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    let Some(serve) = program.find_subcommand("serve").cloned() else { return Ok(arguments) };
    // What is wrong or missing is for the real parse to say.
    let lenient = program.clone().ignore_errors(true);
    let matches = lenient.try_get_matches_from(&arguments).unwrap_or_default();
    let Some((command @ ("serve" | "health"), given)) = matches.subcommand() else {
        return Ok(arguments);
    };

    let file = given.get_one::<PathBuf>(SETTINGS).cloned();
    let file = file.or_else(|| variable(SETTINGS).map(|(_, value)| value.into()));
    let mut from_file = file.map(|file| read(&serve, &file)).transpose()?.unwrap_or_default();
    for (name, flag) in program.find_subcommand(command).into_iter().flat_map(flags) {
        let is_setting = flags(&serve).any(|(known, _)| known == name);
        let source = given.value_source(flag.get_id().as_str());
        if !is_setting || source == Some(ValueSource::CommandLine) {
            continue;
        }
        arguments.extend(match variable(name) {
            Some((location, value)) => {
                from_variable(name, flag, value).map_err(|cause| format!("{location}: {cause}"))?
            }
            None => from_file.remove(name).unwrap_or_default(),
        });
    }
    Ok(arguments)
}

/// Other programs may use `GNMID_*` too, so only a wrong plural is worth a word.
/// `GNMID_USER` would otherwise start the target without authentication, silently.
pub(crate) fn warn_of_typos(program: Command) {
    let Some(serve) = program.find_subcommand("serve") else { return };
    let known: Vec<_> = flags(serve).map(|(flag, _)| variable_name(flag)).collect();
    for name in std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
        let is_near = |known: &&String| {
            known.strip_suffix('S') == Some(&name) || name.strip_suffix('S') == Some(known)
        };
        if let Some(meant) = known.iter().find(is_near).filter(|_| !known.contains(&name)) {
            tracing::warn!("{name} is not a setting and is ignored; did you mean {meant}?");
        }
    }
}

fn variable_name(flag: &str) -> String {
    format!("GNMID_{}", flag.to_uppercase().replace('-', "_"))
}

fn flags(serve: &Command) -> impl Iterator<Item = (&str, &Arg)> {
    let named = serve.get_arguments().filter_map(|flag| Some((flag.get_long()?, flag)));
    named.filter(|&(name, _)| name != SETTINGS)
}

/// The name and value of a flag's variable, unless that is unset or empty.
fn variable(flag: &str) -> Option<(String, OsString)> {
    let name = variable_name(flag);
    std::env::var_os(&name).filter(|value| !value.is_empty()).map(|value| (name, value))
}

fn from_variable(name: &str, flag: &Arg, value: OsString) -> Result<Vec<OsString>, String> {
    match value.to_str() {
        // Values have commas and colons of their own, so several are written as in the file.
        Some(array) if is_repeatable(flag) && array.starts_with('[') => {
            let array = DeValue::parse(array).map_err(|error| error.message().to_owned())?;
            from_toml(name, flag, array.get_ref())
        }
        _ => Ok(to_argument(name, flag, value)?.into_iter().collect()),
    }
}

/// The arguments for each key. All are checked, even those that something overrides.
fn read(serve: &Command, file: &Path) -> Result<HashMap<String, Vec<OsString>>, String> {
    let location = file.display();
    let text = gnmid_schema::read_text(file).map_err(|error| error.in_file(file))?;
    let error_at = |offset: usize, cause: &str| {
        let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        format!("{location}:{line}: {cause}")
    };
    let table = DeTable::parse(&text)
        .map_err(|error| error_at(error.span().unwrap_or_default().start, error.message()))?;
    let mut settings = HashMap::new();
    for (key, value) in table.get_ref() {
        let name: &str = key.get_ref();
        let arguments = match flags(serve).find(|&(known, _)| known == name) {
            Some((_, flag)) => from_toml(name, flag, value.get_ref()),
            None => {
                let known = flags(serve).map(|(known, _)| known);
                Err(format!("unknown key {name:?}{}", gnmid_schema::Suggestion::among(name, known)))
            }
        };
        let arguments = arguments.map_err(|cause| error_at(key.span().start, &cause))?;
        settings.insert(name.to_owned(), arguments);
    }
    Ok(settings)
}

fn from_toml(name: &str, flag: &Arg, value: &DeValue<'_>) -> Result<Vec<OsString>, String> {
    let values = match value {
        DeValue::Array(items) if is_repeatable(flag) => {
            items.iter().map(|item| item.get_ref()).collect()
        }
        one => vec![one],
    };
    let text = |value: &DeValue<'_>| match value {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Boolean(truth) => Ok(truth.to_string()),
        DeValue::Float(number) => Ok(number.as_str().to_owned()),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map(|number| number.to_string())
            .map_err(|error| format!("{name}: {error}")),
        other => Err(format!("{name} takes no {}", other.type_str())),
    };
    let arguments = values.into_iter().map(|value| to_argument(name, flag, text(value)?.into()));
    arguments.filter_map(Result::transpose).collect()
}

/// The argument that gives `flag` this value. A switch that is off has none.
fn to_argument(name: &str, flag: &Arg, value: OsString) -> Result<Option<OsString>, String> {
    let mut argument = OsString::from(format!("--{name}"));
    if !flag.get_action().takes_values() {
        return match value.to_str() {
            Some("true" | "1") => Ok(Some(argument)),
            Some("false" | "0") => Ok(None),
            _ => Err(format!("{name} is true or false, not {value:?}")),
        };
    }
    argument.extend(["=".into(), value]);
    // Parsed by itself first, since the real parse could not say where the value came from.
    let alone =
        Arg::new("VALUE").long(name.to_owned()).value_parser(flag.get_value_parser().clone());
    let parser = Command::new("serve").no_binary_name(true).disable_help_flag(true).arg(alone);
    match parser.try_get_matches_from([&argument]) {
        Ok(_) => Ok(Some(argument)),
        Err(error) => Err(error.to_string().trim_start_matches("error: ").trim_end().to_owned()),
    }
}

fn is_repeatable(flag: &Arg) -> bool {
    matches!(flag.get_action(), ArgAction::Append)
}
