//! How deep protoc lets messages and packages nest. YANG has no such limits.

use super::mapping::Declaration;

const MAX_NESTED_MESSAGES: usize = 31;
const MAX_PACKAGE_WORDS: usize = 101;
/// protoc's 511, less room for `_augmented` and for the `_` after a name that is taken.
const MAX_PACKAGE_LENGTH: usize = 495;
/// A package's last word names its files, and file systems allow 255 bytes.
const MAX_WORD_LENGTH: usize = 240;

/// Whether a message can be declared within `outer`.
pub(super) fn has_room_for_message(outer: &Declaration) -> bool {
    outer.full_name[outer.package.len()..].matches('.').count() < MAX_NESTED_MESSAGES
}

/// Whether there can be a package `name` within the package `outer`.
pub(super) fn fits_as_package(outer: &str, name: &str) -> bool {
    name.len() <= MAX_WORD_LENGTH
        && outer.len() + 1 + name.len() <= MAX_PACKAGE_LENGTH
        && outer.split('.').count() < MAX_PACKAGE_WORDS
}
