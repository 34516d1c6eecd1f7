//! A file as `.proto` text.

use super::files::{Enum, Field, FieldOption, File, Message, Types};
use super::restrictions::Restriction;

/// With `qualify_options`, options are named from the outermost scope, as types always are.
pub(super) fn text(file: &File<'_>, qualify_options: bool) -> String {
    let root = if qualify_options { "." } else { "" };
    let mut writer = Writer { out: String::new(), depth: 0, root };
    writer.line("// Generated from YANG by `gnmid proto`. Do not edit.");
    writer.line("syntax = \"proto3\";\n");
    writer.line(&format!("package {};\n", file.package));
    for import in &file.imports {
        writer.line(&format!("import {};", quoted(import)));
    }
    if let Some(name) = &file.go_package {
        writer.line(&format!("\noption go_package = {};", quoted(name)));
    }
    writer.types(&file.types);
    writer.out
}

struct Writer {
    out: String,
    depth: usize,
    /// What goes before an option's full name.
    root: &'static str,
}

impl Writer {
    fn line(&mut self, text: &str) {
        self.out.extend(std::iter::repeat_n("  ", self.depth).chain([text, "\n"]));
    }

    fn block(&mut self, keyword: &str, name: &str, body: impl FnOnce(&mut Self)) {
        if self.depth == 0 && !self.out.ends_with("\n\n") {
            self.line("");
        }
        self.line(&format!("{keyword} {name} {{"));
        self.depth += 1;
        body(self);
        self.depth -= 1;
        self.line("}");
    }

    fn types(&mut self, types: &Types<'_>) {
        for message in &types.messages {
            self.block("message", message.name, |writer| writer.message(message));
        }
        for enumeration in &types.enums {
            self.block("enum", enumeration.name, |writer| writer.values(enumeration));
        }
    }

    fn message(&mut self, message: &Message<'_>) {
        self.types(&message.types);
        for fields in message.fields.chunk_by(|a, b| a.oneof == b.oneof) {
            let write = |writer: &mut Self| {
                for field in fields {
                    writer.field(field);
                }
            };
            match fields.first().and_then(|field| field.oneof) {
                Some(oneof) => self.block("oneof", oneof, write),
                None => write(self),
            }
        }
    }

    fn field(&mut self, field: &Field<'_>) {
        let options = field.options.iter().map(|option| match option {
            FieldOption::SchemaPath(path) => ("yext.schemapath", quoted(path)),
            FieldOption::LeafList => ("yext.leaflist", "true".to_owned()),
            FieldOption::LeafListUnion => ("yext.leaflistunion", "true".to_owned()),
            FieldOption::Restriction(one) => ("gnmid.restriction", restriction(one)),
        });
        let label = if field.repeated { "repeated " } else { "" };
        let Field { type_name, name, number, .. } = field;
        self.statement(&format!("{label}{type_name} {name} = {number}"), options);
    }

    fn values(&mut self, enumeration: &Enum<'_>) {
        for value in &enumeration.values {
            let option = value.yang_name.map(|name| ("yext.yang_name", quoted(name)));
            self.statement(&format!("{} = {}", value.name, value.number), option.into_iter());
        }
    }

    fn statement(&mut self, start: &str, options: impl Iterator<Item = (&'static str, String)>) {
        let root = self.root;
        let options: Vec<_> =
            options.map(|(name, value)| format!("({root}{name}) = {value}")).collect();
        match options.join(", ") {
            none if none.is_empty() => self.line(&format!("{start};")),
            options => self.line(&format!("{start} [{options}];")),
        }
    }
}

fn restriction(restriction: &Restriction) -> String {
    let Restriction { range, length, pattern, inverted_pattern, fraction_digits } = restriction;
    let bounds = [("range", range), ("length", length)].into_iter();
    let texts = (bounds.filter(|(_, text)| !text.is_empty()))
        .chain(pattern.iter().map(|text| ("pattern", text)))
        .chain(inverted_pattern.iter().map(|text| ("inverted_pattern", text)));
    let mut members: Vec<_> =
        texts.map(|(name, text)| format!("{name}: {}", quoted(text))).collect();
    if *fraction_digits > 0 {
        members.push(format!("fraction_digits: {fraction_digits}"));
    }
    format!("{{{}}}", members.join(", "))
}

fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            _ if c.is_ascii_control() => quoted.push_str(&format!("\\{:03o}", u32::from(c))),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}
