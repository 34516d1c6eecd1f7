//! What stands behind gnmid's data tree
