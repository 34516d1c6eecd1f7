//! A file as `.proto` text.

use super::files::{Enum, Field, File, Message, ProtoOption, Types};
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
        for fields in message.fields.chunk_by(|a, b| a.mapped.oneof == b.mapped.oneof) {
            let write = |writer: &mut Self| {
                for field in fields {
                    writer.field(field);
                }
            };
            match &fields[0].mapped.oneof {
                Some(oneof) => self.block("oneof", oneof, write),
                None => write(self),
            }
        }
    }

    fn field(&mut self, Field { mapped, type_name, options, .. }: &Field<'_>) {
        let label = if mapped.repeated { "repeated " } else { "" };
        let start = format!("{label}{type_name} {} = {}", mapped.name, mapped.number);
        self.statement(&start, options);
    }

    fn values(&mut self, enumeration: &Enum<'_>) {
        for (value, options) in &enumeration.values {
            self.statement(&format!("{} = {}", value.name, value.number), options);
        }
    }

    fn statement(&mut self, start: &str, options: &[ProtoOption]) {
        if options.is_empty() {
            return self.line(&format!("{start};"));
        }
        let root = self.root;
        let options = options.iter().map(|option| match option {
            ProtoOption::SchemaPath(path) => format!("({root}yext.schemapath) = {}", quoted(path)),
            ProtoOption::LeafList => format!("({root}yext.leaflist) = true"),
            ProtoOption::LeafListUnion => format!("({root}yext.leaflistunion) = true"),
            ProtoOption::Restriction(one) => format!("({root}gnmid.restriction) = {}", braced(one)),
            ProtoOption::YangName(name) => format!("({root}yext.yang_name) = {}", quoted(name)),
        });
        self.line(&format!("{start} [{}];", options.collect::<Vec<_>>().join(", ")));
    }
}

fn braced(restriction: &Restriction) -> String {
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
