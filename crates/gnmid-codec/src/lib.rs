//! JSON and protobuf forms of gnmid's data tree
