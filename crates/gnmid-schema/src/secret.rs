//! Telling from a name what must be kept out of logs.

const SECRET_WORDS: [&str; 3] = ["community", "password", "secret"];

/// Whether a list with this name, or with a key of this name, may be keyed by a secret.
pub fn may_name_secret(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    SECRET_WORDS.iter().any(|word| name.contains(word))
}
