//! ygot's names and field numbers.

use std::collections::HashSet;

use gnmid_schema::{CODEGEN_EXTENSIONS, Node, NodeId, Schema};

const CAMELCASE_NAME: &str = "camelcase-name";

/// The number for `text`: 29 bits of its FNV-1 hash, retried while that is reserved or `is_taken`.
pub(super) fn tag(text: &str, is_taken: impl Fn(u32) -> bool) -> u32 {
    let step = |hash: u32, byte: u8| hash.wrapping_mul(0x0100_0193) ^ u32::from(byte);
    let mut hash = text.bytes().fold(0x811c_9dc5, step);
    loop {
        match hash & 0x1fff_ffff {
            0..=1000 | 19_000..=19_999 => {}
            number if is_taken(number) => {
                tracing::warn!("protobuf number {number} of {text} is taken")
            }
            number => return number,
        }
        hash = step(hash, b'_');
    }
}

/// The text whose hash numbers a node: its top-level module, then its path with choices and cases.
pub(super) fn hash_path(schema: &Schema, node: NodeId) -> String {
    let mut names = Vec::new();
    let mut module = "";
    for node in schema.ancestry(node) {
        names.push(node.name.as_str());
        for case in schema.cases(node.id).map(|case| &schema[case]) {
            names.extend([&*case.name, &*schema[case.choice].name]);
        }
        module = &schema[node.module].name;
    }
    names.extend([module, ""]);
    names.reverse();
    names.join("/")
}

/// `name` with `_` for each character that protobuf forbids.
pub(super) fn safe(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}

/// The package of a translated family's messages, which keeps them apart from the native ones.
pub fn family_package(family: &str) -> String {
    format!("family_{}", safe(family))
}

/// `name` in CamelCase.
pub(super) fn camel(name: &str) -> String {
    let name = safe(name).into_bytes();
    let mut camel = String::with_capacity(name.len());
    for (index, &byte) in name.iter().enumerate() {
        let starts_word = index == 0 || !name[index - 1].is_ascii_alphabetic();
        match byte {
            b'_' if index == 0 => camel.push('X'),
            b'_' if name.get(index + 1).is_some_and(u8::is_ascii_lowercase) => {}
            _ if starts_word => camel.push(byte.to_ascii_uppercase().into()),
            _ => camel.push(byte.into()),
        }
    }
    let is_word = |at: &usize| !camel[at + 4..].starts_with(|c: char| c.is_ascii_lowercase());
    for at in camel.match_indices("Ietf").map(|(at, _)| at).filter(is_word).collect::<Vec<_>>() {
        camel.replace_range(at..at + 4, "IETF");
    }
    camel
}

/// The name of a container's or list entry's message.
pub(super) fn message_name(node: &Node) -> String {
    chosen_or_camel(node.extension(CODEGEN_EXTENSIONS, CAMELCASE_NAME), &node.name)
}

/// How the names of a module's global enums start.
pub(super) fn enum_prefix(schema: &Schema, module: &str) -> String {
    let known = schema.module(module);
    let chosen = known.and_then(|known| known.extension(CODEGEN_EXTENSIONS, CAMELCASE_NAME));
    chosen_or_camel(chosen, module)
}

fn chosen_or_camel(chosen: Option<&str>, name: &str) -> String {
    match chosen.map(str::trim) {
        Some(chosen) if chosen.starts_with(|c: char| c.is_ascii_alphabetic()) => safe(chosen),
        _ => camel(name),
    }
}

/// The names declared in one message or package.
#[derive(Default)]
pub(super) struct NameScope {
    names: HashSet<String>,
    /// The names of fields, in lower case and without underscores.
    folded_fields: HashSet<String>,
}

impl NameScope {
    /// Takes `name`, with as many `_` after it as make it free.
    pub(super) fn claim(&mut self, mut name: String) -> String {
        while !self.names.insert(name.clone()) {
            name.push('_');
        }
        name
    }

    /// Takes `name` for a field, with a number after it if need be. A `_` would not do: proto3
    /// refuses two fields that differ only in case and underscores, as their JSON names may clash.
    pub(super) fn claim_field(&mut self, name: String) -> String {
        let mut candidate = name.clone();
        let mut count = 1;
        while !self.folded_fields.insert(candidate.replace('_', "").to_ascii_lowercase()) {
            count += 1;
            candidate = format!("{name}_{count}");
        }
        self.claim(candidate)
    }

    /// Takes the names for the values of the enum `name`, with a number after each if need be:
    /// proto3 refuses two labels that are the same in PascalCase.
    pub(super) fn claim_values<'a>(
        &mut self,
        name: &str,
        labels: impl Iterator<Item = &'a str>,
    ) -> Vec<String> {
        let prefix = name.to_uppercase();
        let mut folded = HashSet::new();
        let claim = |label| {
            let label = safe(label);
            let mut candidate = label.clone();
            let mut count = 1;
            loop {
                // protoc takes the prefix off, unless nothing would be left.
                let is_blank = candidate.bytes().all(|byte| byte == b'_');
                let pascal = pascal(if is_blank { &prefix } else { &candidate });
                let full = format!("{prefix}_{candidate}");
                if !self.names.contains(&full) && folded.insert(pascal) {
                    return self.claim(full);
                }
                count += 1;
                candidate = format!("{label}_{count}");
            }
        };
        labels.map(claim).collect()
    }
}

fn pascal(name: &str) -> String {
    let words = name.split('_').filter_map(|word| word.split_at_checked(1));
    words.map(|(first, rest)| first.to_uppercase() + &rest.to_lowercase()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_ygots() {
        assert_eq!(tag("/gribi-aft/afts", |_| false), 35_982_132);
        assert_eq!(tag("BASE_IDENTITYDERIVED_IDENTITY", |_| false), 191_733_515);
    }

    #[test]
    fn reserved_and_taken_numbers_are_retried() {
        assert_eq!(tag("/m/c/leaf3264160", |_| false), 101_026_733);
        assert_eq!(tag("/m/c/leaf5445300", |_| false), 125_206_682);
        assert_eq!(tag("/gribi-aft/afts", |n| n == 35_982_132), tag("/gribi-aft/afts_", |_| false));
    }

    #[test]
    fn fields_differ_in_more_than_case_and_underscores() {
        let mut scope = NameScope::default();
        let names = ["a_b", "a_b", "aB", "c"].map(|name| scope.claim_field(name.to_owned()));
        assert_eq!(names, ["a_b", "a_b_2", "aB_3", "c"]);
    }

    #[test]
    fn enum_values_differ_in_pascal_case() {
        let labels = ["UNSET", "unset", "a-b", "AB", "A_B", "+", "-", "e"];
        let names = NameScope::default().claim_values("E", labels.into_iter());
        assert_eq!(
            names,
            ["E_UNSET", "E_unset_2", "E_a_b", "E_AB", "E_A_B_2", "E__", "E___2", "E_e_2"]
        );
    }

    #[test]
    fn camel_case_is_ygots() {
        let cases = [
            ("ipv4-unicast", "Ipv4Unicast"),
            ("dot1q-tag", "Dot1QTag"),
            ("my_Name", "My_Name"),
            ("ietf-interface-1", "IETFInterface_1"),
            ("_my_field_name_2", "XMyFieldName_2"),
        ];
        for (name, want) in cases {
            assert_eq!(camel(name), want);
        }
    }
}
