//! A parsed regular expression.

use regex_syntax::hir::{Capture, Class, ClassUnicode, ClassUnicodeRange, Hir, Repetition};

/// Unlike a [`Hir`], it can hold lookarounds.
pub(super) enum Expr {
    Char(char),
    Class(ClassUnicode),
    Sequence(Vec<Expr>),
    Alternatives(Vec<Expr>),
    Group(Box<Expr>),
    Repeat { body: Box<Expr>, min: u32, max: Option<u32> },
    Lookaround { body: Box<Expr>, direction: Direction, is_negated: bool },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Ahead,
    Behind,
}

/// The characters that the texts to match may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Alphabet {
    Ascii,
    Unicode,
}

impl Expr {
    pub(super) fn has_lookaround(&self) -> bool {
        matches!(self, Self::Lookaround { .. }) || self.parts().iter().any(Self::has_lookaround)
    }

    /// How many levels the tree has.
    pub(super) fn height(&self) -> usize {
        1 + self.parts().iter().map(Self::height).max().unwrap_or(0)
    }

    fn parts(&self) -> &[Expr] {
        match self {
            Self::Char(_) | Self::Class(_) => &[],
            Self::Sequence(parts) | Self::Alternatives(parts) => parts,
            Self::Group(body) | Self::Repeat { body, .. } | Self::Lookaround { body, .. } => {
                std::slice::from_ref(body)
            }
        }
    }

    /// The expression without its lookarounds, and with its classes cut down to `alphabet`.
    pub(super) fn to_hir(&self, alphabet: Alphabet) -> Hir {
        let mut parts = Vec::new();
        for part in self.parts() {
            parts.push(part.to_hir(alphabet));
        }
        self.hir_from(parts, alphabet)
    }

    /// Apart from `to_hir`, so that each level of that recursion needs little stack.
    fn hir_from(&self, parts: Vec<Hir>, alphabet: Alphabet) -> Hir {
        match *self {
            Self::Char(c) => Hir::literal(c.to_string().into_bytes()),
            Self::Class(ref class) => {
                let mut class = class.clone();
                if alphabet == Alphabet::Ascii {
                    class.intersect(&ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7f')]));
                }
                Hir::class(Class::Unicode(class))
            }
            Self::Sequence(_) => Hir::concat(parts),
            Self::Alternatives(_) => Hir::alternation(parts),
            // A capture keeps nested alternatives apart. The filler's choices depend on that.
            Self::Group(_) => {
                Hir::capture(Capture { index: 1, name: None, sub: Box::new(Hir::concat(parts)) })
            }
            Self::Repeat { min, max, .. } => {
                let sub = Box::new(Hir::concat(parts));
                Hir::repetition(Repetition { min, max, greedy: true, sub })
            }
            Self::Lookaround { .. } => Hir::empty(),
        }
    }
}
